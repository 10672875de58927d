import { mkdtempSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, type TestContext } from "vitest";
import { stringify } from "yaml";
import { job, jobConfig, template } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal, tenpuAsync } from "../support/processes.ts";
import { reader } from "../support/real-cluster.ts";

const scratch = scratchFolder();
const save = (file: string, ...objects: object[]) =>
  writeFileSync(file, objects.map((each) => stringify(each)).join("---\n"));
const saying = (word: string, given = {}) =>
  jobConfig("hello", { cron: "* * * * * * *", command: ["echo", word], ...given });

function newFile(...objects: object[]) {
  const folder = mkdtempSync(join(scratch, "files-"));
  save(join(folder, "a.yaml"), ...objects);
  return { folder, file: join(folder, "a.yaml") };
}

async function start({ onTestFinished }: TestContext, path: string) {
  const local = await startLocal(scratch, "-f", path);
  onTestFinished(async () => void (await local.stop()));
  return {
    ...reader(local),
    log: () => local.daemon.log,
    shows: (pattern: RegExp) => eventually(() => expect(local.daemon.log).toMatch(pattern)),
    tenpu: (...args: string[]) => tenpuAsync(args, { KUBECONFIG: local.kubeconfig }),
  };
}

describe.concurrent("tenpu local", () => {
  it("applies a file again, however an editor saves it, and outlives a mistake", async (test) => {
    const { folder, file } = newFile(saying("one"));
    symlinkSync(file, join(folder, "link"));
    const { shows } = await start(test, join(folder, "link"));
    await shows(/\| one\n/);
    save(file, saying("two"));
    await shows(/JobConfig hello configured from[^]*\| two\n/);
    save(file, saying("bad", { policy: "forbid" }));
    await shows(
      /link:\d+: error: JobConfig hello: spec.concurrency.policy[^]*Nothing was applied[^]*\| two\n/,
    );
    rmSync(file);
    await shows(/no such file/);
    save(`${file}~`, saying("three"));
    renameSync(`${file}~`, file);
    await shows(/\| three\n/);
  });

  it("drops the fields that a save leaves out, and keeps what others have set", async (test) => {
    const cron = "0 0 1 1 *";
    const once = job("once", { template: template(["true"]), ttlSecondsAfterFinished: 0 });
    const { file } = newFile(saying("one", { cron, timezone: "Asia/Tokyo", maxQueued: 3 }), once);
    const { shows, tenpu, config, log } = await start(test, file);
    await shows(/Job once deleted/);
    await tenpu("disable", "hello");
    save(file, saying("two", { cron }), once);
    await shows(/hello configured/);
    const { concurrency, schedule } = (await config("hello")).spec;
    expect([concurrency, schedule.cron, schedule.disabled]).toEqual([
      { policy: "Allow" },
      { expression: cron },
      true,
    ]);
    save(file, saying("two", { cron: undefined }), once);
    await eventually(async () => expect((await config("hello")).spec.schedule).toBeUndefined());
    expect(log().match(/Job once created/g)).toHaveLength(1);
  });

  it("follows a folder, deletes nothing, and says what the cluster refuses", async (test) => {
    const { folder, file } = newFile(saying("one", { cron: undefined }));
    const { shows, config } = await start(test, folder);
    await shows(/hello has no schedule/);
    save(join(folder, "b.yaml"), job("new", { template: template(["echo", "first"]) }));
    await shows(/Job new Succeeded/);
    save(join(folder, "b.yaml"), job("new", { template: template(["echo", "second"]) }));
    await shows(/error: .*b.yaml:1: .*spec.template/);
    rmSync(file);
    await shows(/JobConfig hello is no longer in the files.*: kubectl delete tjc hello -n default/);
    expect(await config("hello")).toBeDefined();
  });

  it("says that a log was cut, and prints a progress bar once", async (test) => {
    const running = (name: string, script: string) =>
      job(name, { template: template([process.execPath, "-e", script]) });
    const { file } = newFile(
      running("long", "for (let i = 0; i < 300; i++) console.log(String(i).padEnd(9999, '.'))"),
      running("bar", "for (let i = 0; i <= 9000; i++) process.stdout.write('\\rstep ' + i)"),
    );
    const { tenpu, reaches, log } = await start(test, file);
    await Promise.all([reaches("long", "Succeeded"), reaches("bar", "Succeeded")]);
    const [notice, ...lines] = (await tenpu("logs", "long")).stdout.trimEnd().split("\n");
    expect(notice).toBe(
      `[tenpu local has cut this log: its first ${(300 - lines.length) * 10_000} bytes are gone]`,
    );
    expect(lines[0]).toBe(String(300 - lines.length).padEnd(9999, "."));
    expect((await tenpu("logs", "long", "--tail", "1")).stdout).toMatch(/^299\.+\n$/);
    expect(log().match(/bar\.1 \| .*/g)).toEqual(["bar.1 | step 9000"]);
  });
});
