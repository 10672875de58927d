// The commands on chains, under `tenpu local`.
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { ROOT } from "../support/fixtures.ts";
import { jobConfig } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal } from "../support/processes.ts";
import { observed, reader } from "../support/real-cluster.ts";
import { commandsIn, shellIn } from "../support/suggestions.ts";

const EXAMPLE = join(ROOT, "examples/pipeline.yaml");
const DAY = "--from 2026-03-03 --to 2026-03-03";
/** No tick comes during a test. */
const DAILY = { cron: "0 2 * * *", schedule: { disabled: true } };

const folder = scratchFolder();
const shell = shellIn(folder);
let local: Awaited<ReturnType<typeof startLocal>>;

beforeAll(async () => void (local = await startLocal(folder, "-f", EXAMPLE)));
afterAll(() => local?.stop());

async function sh(line: string) {
  const { status, stdout } = await shell(`${line} 2>&1`, { KUBECONFIG: local.kubeconfig });
  return { status, text: stdout };
}

async function says(line: string, status: number, ...texts: (string | RegExp)[]) {
  const result = await sh(line);
  for (const text of texts) expect(result.text, line).toMatch(text);
  expect(result.status, `${line}: ${result.text}`).toBe(status);
  return result.text;
}

const fault = (name: string) => join(folder, `fail-${name}`);
const jobsOf = async (name: string) =>
  (await reader(local).jobs()).filter(
    ({ metadata }: any) => metadata.ownerReferences[0].name === name,
  );

async function given(configs: Record<string, object>) {
  for (const [name, each] of Object.entries(configs)) {
    const command = ["test", "!", "-e", fault(name)];
    await local.client.create(JOB_CONFIGS, jobConfig(name, { command, ...each }));
    await observed(() => reader(local).config(name));
  }
}

describe.concurrent("a chain", () => {
  it("runs as the example says, by hand and for past dates", async () => {
    await says("tenpu run extract --option region=eu --chain", 0, /load: Job \S+ Succeeded/);
    await says("tenpu logs orders", 0, /Orders of \S+ for region eu/);
    await says(
      "tenpu backfill extract --from 2026-03-01 --to 2026-03-02 --chain",
      0,
      "Each flows on to customers, orders and load",
      /load for 1 March.* Succeeded[^]*load for 2 March.* Succeeded/,
    );
    expect(local.daemon.log.match(/Loading 2026-0[23].*/g)).toEqual([
      "Loading 2026-02-28 to 2026-03-01",
      "Loading 2026-03-01 to 2026-03-02",
    ]);
    expect(local.daemon.log).toContain("JobConfig load runs after orders and customers");
  });

  it("is shown by list and get, and commands that need a schedule name its start", async () => {
    await says("tenpu list jobconfigs", 0, /^load .* after orders and customers +-$/m);
    expect(await says("tenpu list jobconfigs --adhoc-only", 0)).not.toContain("load");
    await says("tenpu get jobconfig load", 0, /Runs: +after orders and customers/);
    for (const verb of ["next", "enable", "disable", "backfill"])
      await says(`tenpu ${verb} load`, 1, `starts with "extract", so run: tenpu ${verb} extract`);
    await says(`tenpu backfill load ${DAY}`, 1, `tenpu backfill extract ${DAY}`);
    await says(`tenpu next load -f ${EXAMPLE}`, 1, 'its chain starts with "extract"');
    await given({ lost: { after: ["nowhere"] } });
    await says("tenpu doctor", 0, /warning +Chains .*lost is not Ready: after names "nowhere"/);
  });

  it("ends with 1 after a failure, and the rerun that why suggests completes it", async () => {
    await given({
      top: DAILY,
      left: { after: ["top"] },
      right: { after: ["top"] },
      join: { after: ["left", "right"] },
      last: { after: ["join"] },
      tidy: { after: [{ jobConfig: "left", result: "Failed" }] },
    });
    writeFileSync(fault("left"), "");
    const failed = await says(
      `tenpu backfill top ${DAY} --chain`,
      1,
      /tidy for .* Succeeded/,
      "3 steps of the chain did not succeed",
    );
    await says(commandsIn(failed).at(-1)!, 0, /For 3 March.*, left failed at/);
    const answer = await says(
      "tenpu why last --scheduled 2026-03-03",
      0,
      /last has not run for 3 March.*, because left failed at/,
    );
    rmSync(fault("left"));
    const rerun = commandsIn(answer).find((each) => each.includes("rerun"));
    await says(`${rerun} --chain`, 0, /last: Job \S+ Succeeded/, "tidy: was not needed");
    expect(await jobsOf("right")).toHaveLength(1);
    await says(
      `tenpu get job ${(await jobsOf("join"))[0].metadata.name}`,
      0,
      /After: +left-\w+, right\./,
      /Period: +2026-03-02T02:00:00\S+ to 2026-03-03/,
    );
    await says("tenpu why last --scheduled soon", 1, '"soon" is not a time');
  });

  it("is left alone by a run, a rerun and a backfill with --alone", async () => {
    await given({ solo: DAILY, next: { after: ["solo"] } });
    await says("tenpu run solo --name solo1 --alone --wait", 0);
    await says("tenpu rerun solo1 --alone --wait", 0);
    await says(`tenpu backfill solo ${DAY} --alone --watch`, 0);
    await says("tenpu run solo --alone --chain", 1, "cannot be used with");
    await says("tenpu rerun solo1 --name solo2 --chain", 0);
    // Ends are taken in order, so those before it have been passed by now.
    expect(
      (await jobsOf("next")).map(
        ({ metadata }: any) => JSON.parse(metadata.annotations["tenpu.dev/after"])[0].name,
      ),
    ).toEqual(["solo2"]);
  });

  it("is not waited for where nothing starts a partner", async () => {
    await given({ one: DAILY, two: DAILY, both: { after: ["one", "two"] } });
    const text = await says(
      `tenpu backfill one ${DAY} --chain`,
      1,
      "also need a run of two",
      "nothing is starting two",
    );
    await says(`${commandsIn(text).at(-1)} --chain`, 0, /both for .* Succeeded/);
  });

  it("is followed through Jobs that are deleted as they end", async () => {
    const history = { succeeded: 0, failed: 0 };
    await given({ x: { history }, y: { history, after: ["x"] }, z: { history, after: ["y"] } });
    await says("tenpu run x --chain", 0, /z: Job \S+ Succeeded/);
    writeFileSync(fault("z"), "");
    await says("tenpu run x --chain", 1, "1 step of the chain did not succeed: z");
    await eventually(async () => expect(await jobsOf("y")).toEqual([]));
  });

  it("is not waited for past a skip, nor once an upstream has been deleted", async () => {
    const command = ["sleep", "600"];
    await given({
      src: {},
      slow: { after: ["src"], policy: "Forbid", command },
      sink: { after: ["slow"] },
    });
    const first = says("tenpu run src --chain", 1, /did not succeed: .*sink/);
    await eventually(async () => expect(await jobsOf("slow")).toHaveLength(1));
    await says("tenpu run src --chain", 1, /slow: was skipped .*Forbid/, "sink: did not run");
    await local.client.delete(JOB_CONFIGS, { namespace: "default", name: "slow" });
    await first;
  });
});
