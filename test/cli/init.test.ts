import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { requireProgram } from "../../hack/servers/server.ts";
import { parseYaml } from "../../src/api/yaml.ts";
import { messages } from "../support/manifests.ts";
import { eventually, scratchFolder, startLocal, TENPU, tenpu } from "../support/processes.ts";

const folder = scratchFolder();
const objectIn = (text: string): any => parseYaml(text)[0]!.value;
const containerIn = (text: string) =>
  objectIn(text).spec.template.spec.taskTemplate.pod.spec.containers[0];
const init = (...args: string[]) => tenpu(["init", ...args]);

describe("tenpu init", () => {
  it("prints a short JobConfig that has what was given and draws no warning", async () => {
    const flags = "-n team --image=repo/a:1 --timezone=Asia/Tokyo --concurrency=Enqueue".split(" ");
    const { status, stdout, stderr } = init("1e3", "--schedule", "*/5 * * * *", ...flags);
    expect([status, stderr, await messages(stdout)]).toEqual([0, "", []]);
    expect(stdout.split("\n").length).toBeLessThan(25);
    expect(containerIn(stdout)).toEqual({ name: "main", image: "repo/a:1" });
    expect(objectIn(stdout)).toMatchObject({
      metadata: { namespace: "team", name: "1e3" },
      spec: {
        schedule: { cron: { expression: "*/5 * * * *", timezone: "Asia/Tokyo" } },
        concurrency: { policy: "Enqueue" },
      },
    });
  });

  it("prints one that runs", async () => {
    const file = join(folder, "runs.yaml");
    const given = ["--image=a", "--schedule=* * * * * * *", "--", "echo", "I am ${job.name}"];
    writeFileSync(file, init("runs", ...given).stdout);
    const { daemon, stop } = await startLocal(folder, "-f", file);
    onTestFinished(async () => void (await stop()));
    await eventually(() => expect(daemon.log).toMatch(/I am runs\.\d+/));
  });

  const awkward = ["curl", "-H=a: b", "--help", "-n", "--", "on", "010", "", "{{ x }}", '"\n\\#'];
  it.each([
    [awkward, awkward],
    [["report --all ${job.name}"], ["report", "--all", "${job.name}"]],
    [["a && b"], ["sh", "-c", "a && b"]],
    [["A=1 b"], ["sh", "-c", "A=1 b"]],
  ])("makes %j the command %j", (words, command) => {
    expect(containerIn(init("a", "--image=a", "--", ...words).stdout).command).toEqual(command);
  });

  it.each([
    [["--", "echo"], "give NAME and --image"],
    [["a"], "give --image"],
    [["My_Job", "--image=a"], "NAME: "],
    [["a", "--image="], "--image: must not be empty"],
    [["a", "--image=a", "-n", "A"], "--namespace: "],
    [["a", "--image=a", "--schedule=61 * * * *"], "--schedule: "],
    [["a", "--image=a", "--schedule", "0", "2", "--", "b"], "put the schedule in quotes"],
    [["a", "--image=a", "--schedule=@daily", "--timezone=Berlin"], "--timezone: "],
    [["a", "--image=a", "--timezone=UTC"], "without --schedule"],
  ])("refuses %j, and prints no manifest", (args, message) => {
    expect(init(...args)).toEqual({
      status: 1,
      stdout: "",
      stderr: expect.stringContaining(message),
    });
  });

  it("asks on a terminal for what is missing, and keeps the questions out of the file", async () => {
    const file = join(folder, "asked.yaml");
    const line = `stty cols 200 rows 30; ${TENPU.join(" ")} init --image busybox >${file}`;
    const terminal = spawn(requireProgram("script", "bsdutils"), ["-qec", line, "/dev/null"]);
    onTestFinished(() => void terminal.kill());
    const exited = once(terminal, "exit");
    let screen = "";
    terminal.stdout.on("data", (text) => (screen += text));
    for (const [shown, typed] of [
      ["Name", "asked\r"],
      ["Schedule", "0 2 *\r"],
      ["five fields", " * *\r"],
      ["Command", "date | wc\r"],
    ]) {
      await eventually(() => expect(screen).toContain(shown));
      terminal.stdin.write(typed);
    }
    expect(await exited).toEqual([0, null]);
    expect(readFileSync(file, "utf8")).toBe(
      init("asked", "--image=busybox", "--schedule=0 2 * * *", "--", "sh", "-c", "date | wc")
        .stdout,
    );
  });
});
