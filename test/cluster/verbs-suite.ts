// Each verb of the command, against the installed chart and real containers.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it, onTestFinished } from "vitest";
import { parse } from "yaml";
import { binary } from "../../hack/cluster/binaries.ts";
import type { ControlPlane } from "../../hack/cluster/control-plane.ts";
import { Daemon, run } from "../../hack/cluster/daemon.ts";
import { requireProgram } from "../../hack/servers/server.ts";
import { cronJob, G, jobConfig, template } from "../support/objects.ts";
import { eventually, TENPU, tenpuAsync } from "../support/processes.ts";
import { apply, createNamespace, reader } from "../support/real-cluster.ts";

const namespace = "verbs";
const OPTIONS = [
  { type: "String", name: "who", label: "Who is it for", required: true },
  { type: "Bool", name: "loud", bool: { default: true } },
  {
    type: "Select",
    name: "size",
    required: true,
    select: { values: ["small", "large"], default: "small" },
  },
  { type: "Multi", name: "tags", multi: { values: ["a", "b", "c"], delimiter: "+" } },
];

export function verbsSuite(planeOf: () => ControlPlane) {
  const here = () => reader(planeOf(), namespace);
  const tenpu = (line: string, ...more: string[]) =>
    tenpuAsync(["-n", namespace, ...line.split(" "), ...more], {
      KUBECONFIG: planeOf().kubeconfig,
    });
  const ok = async (line: string, ...more: string[]) => {
    const { status, stdout, stderr } = await tenpu(line, ...more);
    expect(status, stderr).toBe(0);
    return stdout;
  };
  const failing = (text: string) => ({
    status: 1,
    stdout: "",
    stderr: expect.stringContaining(text),
  });

  beforeAll(async () => {
    const shell = (script: string, rest = {}) =>
      template(["sh", "-c", script], rest, { terminationGracePeriodSeconds: 1 });
    await createNamespace(planeOf(), namespace);
    await apply(
      planeOf(),
      jobConfig("greet", {
        namespace,
        options: OPTIONS,
        template: shell(
          "echo ${option.who} ${option.loud} ${option.size} ${option.tags} ${job.scheduled_unix}",
        ),
      }),
      jobConfig("flaky", {
        namespace,
        template: shell(
          "echo ${task.index_key} try $TENPU_ATTEMPT; printf '\\033[2J' >/dev/termination-log; test ${task.index_key} = x",
          { maxAttempts: 2, parallelism: { withKeys: ["x", "y"] } },
        ),
      }),
      jobConfig("slow", {
        namespace,
        cron: "0 0 1 1 *",
        policy: "Forbid",
        schedule: { jitterSeconds: 5 },
        template: shell("echo one; echo two; sleep 3600"),
      }),
    );
  });

  it.concurrent("run follows a Job, and rerun repeats its options and time", async () => {
    const output = await ok(
      "run greet --name first --follow --option who=me --option loud=no --option tags=a,c -O",
      '{"size":"large"}',
    );
    expect(output).toMatch(/^me false large a\+c \d+\n$/);
    expect(await ok("rerun first -f")).toBe(output);
    expect(await tenpu("run greet")).toMatchObject(failing("who: is required"));
    expect(await tenpu("run greet --option woh=x")).toMatchObject(failing('did you mean "who"'));
    expect(await tenpu("run greet --at 2020-01-01T00:00:00Z")).toMatchObject(failing("has passed"));
  });

  it.concurrent(
    "run --wait exits with the result, and logs picks the index and attempt",
    async () => {
      expect(await tenpu("run flaky --name failing --wait")).toMatchObject({
        status: 1,
        stdout: "Job verbs/failing created\n",
        stderr: expect.stringContaining("Failed"),
      });
      expect([
        await ok("logs failing -i y"),
        await ok("logs failing -i y -r 0"),
        await ok("logs failing -i", '{"indexKey":"x"}'),
      ]).toEqual(["y try 2\n", "y try 1\n", "x try 1\n"]);
      expect(await tenpu("logs failing")).toMatchObject(
        failing('pass --index with one of "x", "y"'),
      );
      const detail = await ok("get job failing -o detail");
      expect([
        /Phase: +Failed[^]*failing.1.1 [^]*failing.1.2 /.test(detail),
        detail.includes("\x1b"),
      ]).toEqual([true, false]);
      expect(await ok("why job/failing")).toContain("tenpu rerun failing");
    },
  );

  it.concurrent("list, why and kill deal with a Job that waits for another", async () => {
    const watch = Daemon.spawn(
      [
        ...TENPU,
        "list",
        "jobs",
        "-w",
        "--for=slow",
        "-n",
        namespace,
        "--kubeconfig",
        planeOf().kubeconfig,
      ],
      join(planeOf().folder, "watch.log"),
    );
    try {
      await ok("run slow --name holder");
      await here().reaches("holder", "Running");
      await ok("run slow --name waiter --after 1s");
      await eventually(async () =>
        expect(await ok("why waiter")).toMatch(/held by holder[^]*tenpu kill holder/),
      );
      expect([
        await ok("list jobs --for slow --active -o name"),
        await ok("logs holder --tail 1"),
      ]).toEqual(["job.execution.furiko.io/holder\n", "two\n"]);
      expect(
        JSON.parse(await ok("list job --states queued -A -o=json")).items.map(
          ({ metadata }: any) => metadata.name,
        ),
      ).toContain("waiter");
      await ok("kill holder --after 1h");
      expect(await tenpu("kill holder")).toMatchObject(failing("--override"));
      await ok("kill holder --override");
      await here().reaches("waiter", "Running");
      await ok("kill waiter");
      await eventually(() =>
        expect(watch.log).toMatch(/^NAME .*\n[^]*holder +slow +Killed[^]*waiter +slow +Killed/),
      );
    } finally {
      await watch.stop();
    }
  });

  it("disable and enable keep every other field, and next reads the schedule", async () => {
    const before = (await here().config("slow")).spec;
    expect([await ok("disable slow"), await ok("disable slow")]).toEqual([
      expect.stringContaining("now disabled"),
      expect.stringContaining("already"),
    ]);
    expect([
      await ok("list jobconfigs --scheduled -o name"),
      await ok("list jobconfigs --schedule-enabled -o name"),
    ]).toEqual(["jobconfig.execution.furiko.io/slow\n", ""]);
    await ok("enable slow");
    const { schedule, template: kept } = parse(await ok("get jobconfig slow -o yaml")).spec;
    expect([schedule.disabled, schedule.jitterSeconds, kept]).toEqual([
      undefined,
      5,
      before.template,
    ]);
    expect(await tenpu("disable greet")).toMatchObject(failing("has no spec.schedule"));
    expect(await ok("next slow --count 1 --from 2030-06-01T00:00:00Z -o json")).toBe(
      '["2031-01-01T00:00:00Z"]\n',
    );
  });

  it("doctor finds nothing wrong", async () => {
    const checks = JSON.parse(await ok("doctor -o json"));
    expect(checks.filter(({ result }: any) => result !== "ok")).toEqual([]);
    expect(checks).toHaveLength(10);
  });

  it("serves as a kubectl plugin, in the context's namespace, and completes names in bash", async () => {
    const { folder, kubeconfig } = planeOf();
    for (const name of ["kubectl-tenpu", "tenpu"]) symlinkSync(TENPU[1]!, join(folder, name));
    const config = parse(await run(["cat", kubeconfig]));
    config.contexts[0].context.namespace = namespace;
    const env = {
      PATH: `${folder}:${process.env.PATH}`,
      HOME: folder,
      KUBECONFIG: planeOf().file("own-namespace", config),
    };
    expect(
      await run(
        [binary("kubectl"), "tenpu", "list", "jobconfigs", "--adhoc-only", "--no-headers"],
        { env },
      ),
    ).toMatch(/^flaky .*\ngreet .*\n$/);
    const script =
      'source <(tenpu completion bash); COMP_WORDS=(tenpu run gr); COMP_CWORD=2; _tenpu; echo "${COMPREPLY[*]}"';
    expect(await run(["bash", "-c", script], { env })).toBe("greet\n");
  });

  it("run asks for each option on a real terminal", async () => {
    const line = `stty cols 100 rows 30; ${TENPU.join(" ")} run greet --name asked -n ${namespace} --kubeconfig ${planeOf().kubeconfig}`;
    const terminal = spawn(requireProgram("script", "bsdutils"), [
      "--quiet",
      "--return",
      "--command",
      line,
      "/dev/null",
    ]);
    onTestFinished(() => void terminal.kill("SIGKILL"));
    const exited = once(terminal, "exit");
    let screen = "";
    terminal.stdout.on("data", (chunk) => (screen += chunk));
    const keys = [
      ["Who is it for", "\r"],
      ["is required", "you"],
      ["you", "\r"],
      ["loud", "n"],
      ["n", "\r"],
      ["large", "\x1b[B"],
      ["large", "\r"],
      ["tags", " "],
      ["a", "\r"],
    ];
    for (const [shown, typed] of keys) {
      await eventually(() => expect(screen).toContain(shown));
      screen = "";
      terminal.stdin.write(typed);
    }
    expect(await exited).toEqual([0, null]);
    expect(JSON.parse((await here().job("asked")).spec.optionValues)).toEqual({
      who: "you",
      loud: false,
      size: "large",
      tags: ["a"],
    });
  });

  it("an imported template ends as its original does, in real containers", async () => {
    const suspend = { suspend: true, schedule: "0 0 1 1 *" };
    const originals = [
      cronJob(
        "indexed",
        suspend,
        { completions: 2, completionMode: "Indexed", backoffLimit: 0 },
        {
          command: [
            "sh",
            "-c",
            'echo "$JOB_COMPLETION_INDEX" "$0" "$1"',
            "${job.name}",
            "$${task.x}",
          ],
        },
        namespace,
      ),
      cronJob(
        "restarting",
        suspend,
        { backoffLimit: 1 },
        { command: ["false"], restartPolicy: "OnFailure", terminationGracePeriodSeconds: 1 },
        namespace,
      ),
    ];

    const kubectl = (...args: string[]) => planeOf().kubectl("-n", namespace, ...args);
    await apply(planeOf(), ...originals);
    await kubectl(
      "apply",
      "-f",
      planeOf().file("imported.yaml", await ok("import --from-cluster --strict")),
    );
    for (const name of ["indexed", "restarting"])
      await kubectl("create", "job", `old-${name}`, `--from=cronjob/${name}`);
    const [indexed, restarting] = await Promise.all([
      tenpu("run indexed --name new --wait"),
      tenpu("run restarting --wait"),
    ]);
    await kubectl("wait", "job.batch/old-indexed", "--for=condition=Complete", "--timeout=90s");
    await kubectl("wait", "job.batch/old-restarting", "--for=condition=Failed", "--timeout=90s");
    expect([indexed.status, restarting.status, restarting.stderr]).toEqual([
      0,
      1,
      expect.stringContaining("RestartLimit"),
    ]);
    const logsOf = async (selector: string) =>
      (await kubectl("logs", "-l", selector)).split("\n").sort();
    const expected = ["", "0 ${job.name} ${task.x}", "1 ${job.name} ${task.x}"];
    expect([
      await logsOf(`${G}job-uid=${(await here().job("new")).metadata.uid}`),
      await logsOf("job-name=old-indexed"),
    ]).toEqual([expected, expected]);
  });
}
