import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { JOBS } from "../../src/api/job.ts";
import { KubeClient } from "../../src/kube/client.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { connect } from "../../src/kube/credentials.ts";
import { HttpTransport } from "../../src/kube/http-transport.ts";
import { ROOT } from "../support/fixtures.ts";
import { iso, job, jobConfig, template } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal, tenpu } from "../support/processes.ts";
import { reader } from "../support/real-cluster.ts";

const folder = scratchFolder();
const shell = (script: string, pod = {}, rest = {}) => ({
  template: template(["sh", "-c", script], rest, { terminationGracePeriodSeconds: 1, ...pod }),
});
const container = (name: string, script: string, rest = {}) => ({
  name,
  image: "x",
  command: ["sh", "-c", script],
  ...rest,
});

function isAlive(pid: string): boolean {
  try {
    // A dead process that nobody has reaped yet still takes signals.
    const zombie = existsSync("/proc") && /\) Z/.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
    return !zombie && process.kill(Number(pid), 0);
  } catch {
    return false;
  }
}

describe("tenpu local", () => {
  let local: Awaited<ReturnType<typeof startLocal>>;
  let transport: HttpTransport;
  let client: KubeClient;
  const shows = (pattern: RegExp) => eventually(() => expect(local.daemon.log).toMatch(pattern));

  beforeAll(async () => {
    const env = [
      { name: "A", valueFrom: { configMapKeyRef: { name: "map", key: "a" } } },
      { name: "B", valueFrom: { secretKeyRef: { name: "secret", key: "b" } } },
      { name: "C", valueFrom: { fieldRef: { fieldPath: "metadata.name" } } },
      { name: "D", value: "$(A)+$(TENPU_ATTEMPT)" },
    ];
    const items = [
      job("child", { configName: "parent" }),
      jobConfig("parent", shell("printf 'no \\033[31mnewline\\007'")),
      job(
        "env",
        shell("", { containers: [container("main", 'echo "$A $B $C $D [$VITEST]"', { env })] }),
      ),
      job("retry", shell("test $TENPU_ATTEMPT = 2", {}, { maxAttempts: 2 })),
      job("absent", { template: template(["no-such-program"]) }),
      job(
        "ordered",
        shell("cat " + join(folder, "note"), {
          initContainers: [
            container("side", "sleep 600", { restartPolicy: "Always" }),
            container("init", `echo prepared > ${join(folder, "note")}`),
          ],
        }),
      ),
      job("deadline", shell("sleep 600", { activeDeadlineSeconds: 1 })),
      job("killed", shell("trap 'echo stopping; exit 1' TERM; echo up; sleep 600 & wait")),
      job(
        "stubborn",
        shell("trap '' TERM INT; sleep 600 & echo pid $!; wait", {
          terminationGracePeriodSeconds: 600,
        }),
      ),
      { apiVersion: "v1", kind: "ConfigMap", metadata: { name: "map" }, data: { a: "one" } },
      { apiVersion: "v1", kind: "Secret", metadata: { name: "secret" }, stringData: { b: "two" } },
    ];
    writeFileSync(
      join(folder, "all.json"),
      JSON.stringify({ apiVersion: "v1", kind: "List", items }),
    );
    local = await startLocal(
      folder,
      "-f",
      join(folder, "all.json"),
      "-f",
      join(ROOT, "examples/hello.yaml"),
    );
    transport = new HttpTransport(await connect(local.kubeconfig, {}), systemClock);
    client = new KubeClient({ transport, clock: systemClock });
  });
  afterAll(() => Promise.all([transport?.close(), local?.daemon.stop("SIGINT")]));

  it("says where commands run, and keeps its kubeconfig private", () => {
    expect(local.daemon.log).toMatch(/on this computer.*`image` is ignored/);
    expect(statSync(local.kubeconfig).mode & 0o777).toBe(0o600);
  });

  it.each([
    [
      "the README's schedule",
      /hello\.\d+\.1 \| Hello from hello\.\d+, due at [^]*Job hello\.\d+ Succeeded/,
    ],
    [
      "a Job listed before its JobConfig, with its output made harmless",
      /child\.1 \| no newline \n/,
    ],
    ["a pod's environment, and none of the user's", /env\.1 \| one two env\.1 one\+1 \[\]/],
    ["a retry", /Job retry Succeeded/],
    [
      "a missing program",
      /Job absent Failed: .*"no-such-program" is not installed on this computer/,
    ],
    ["init containers and a sidecar", /ordered\.1 main \| prepared[^]*Job ordered Succeeded/],
    ["a deadline", /Job deadline Failed: .*DeadlineExceeded/],
  ])("shows %s", (_, pattern) => shows(pattern));

  it("kills a Job through the API, gracefully", async () => {
    await shows(/killed\.1 \| up/);
    await client.patch(
      JOBS,
      { namespace: "default", name: "killed" },
      { spec: { killTimestamp: iso(Date.now()) } },
    );
    await reader({ client }).reaches("killed", "Killed");
    await shows(/killed\.1 \| stopping/);
  });

  it("leaves no process and no kubeconfig behind on Ctrl-C", async () => {
    const pid = /stubborn\.1 \| pid (\d+)/.exec(local.daemon.log)![1]!;
    expect(isAlive(pid)).toBe(true);
    expect(await local.daemon.stop("SIGINT")).toBe(0);
    expect([isAlive(pid), existsSync(local.kubeconfig)]).toEqual([false, false]);
  });

  it("runs nothing if any file is bad", () => {
    const input = [
      job("ok", shell(`touch ${join(folder, "ran")}`)),
      jobConfig("bad", { cron: "x" }),
    ]
      .map((each) => JSON.stringify(each))
      .join("\n---\n");
    expect(tenpu(["local", "-f", "-"], input)).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringMatching(/^stdin:3: error: JobConfig bad/),
    });
    expect(existsSync(join(folder, "ran"))).toBe(false);
  });

  it("never overwrites another kubeconfig", () => {
    const theirs = join(folder, "theirs");
    writeFileSync(theirs, "clusters: [{name: production}]");
    expect(tenpu(["local", "--kubeconfig-out", theirs])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("another path"),
    });
    expect(readFileSync(theirs, "utf8")).toContain("production");
  });
});

describe("tenpu controller", () => {
  it.each([
    [[], "try Tenpu without a cluster"],
    [["--kubeconfig", "absent"], "cannot read the kubeconfig absent"],
    [["--webhook-address", "127.0.0.1:0"], "--webhook-cert-dir or --webhook-secret"],
  ])("refuses to start with %j", (args, mend) => {
    expect(tenpu(["controller", ...args])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(mend),
    });
  });
});
