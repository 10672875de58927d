// Jobs that real tools send a second time, or too early.
import { beforeAll, expect, it } from "vitest";
import type { ControlPlane } from "../../hack/cluster/control-plane.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { restored } from "../support/backup.ts";
import { job, jobConfig, template } from "../support/objects.ts";
import { tenpuAsync } from "../support/processes.ts";
import { apply, createNamespace, reader } from "../support/real-cluster.ts";

export function reapplySuite(plane: () => ControlPlane, namespace: string) {
  const options = [{ type: "String", name: "who" }];
  const config = (name: string) => jobConfig(name, { namespace, options, command: ["true"] });
  const byHand = (name: string, configName = "report") =>
    job(name, { configName, optionValues: "who: ann" }, { namespace });
  const here = () => reader(plane(), namespace);

  beforeAll(async () => {
    await createNamespace(plane(), namespace);
    await apply(plane(), config("report"));
  });

  it.concurrent.each([
    ["client", []],
    ["server", ["--server-side"]],
  ])("a Job that is applied twice, %s-side, is unchanged", async (name, flags) => {
    const file = plane().file(`${namespace}-${name}.json`, byHand(name));
    await plane().kubectl("apply", ...flags, "-f", file);
    const before = await here().reaches(name, "Succeeded");
    expect(await plane().kubectl("diff", ...flags, "-f", file)).toBe("");
    await plane().kubectl("apply", ...flags, "-f", file);
    expect(await here().job(name)).toEqual(before);
    const other = plane().file(`${namespace}-${name}.json`, byHand(name, "other"));
    await expect(plane().kubectl("apply", ...flags, "-f", other)).rejects.toThrow(/configName/);
  });

  it.concurrent.each([
    ["client", []],
    ["server", ["--server-side"]],
  ])(
    "a JobConfig that is applied again, %s-side, changes and conflicts with nothing",
    async (side, flags) => {
      const name = `${side}-side`;
      const apply = (schedule: object, ...args: string[]) => {
        const manifest = jobConfig(name, {
          namespace,
          cron: "0 0 1 1 *",
          schedule,
          options: [{ type: "Bool", name: "loud" }],
        });
        return plane().kubectl(
          ...args,
          ...flags,
          "-f",
          plane().file(`${namespace}-${name}.json`, manifest),
        );
      };
      await apply({}, "apply");
      expect(await apply({}, "apply")).not.toContain("configured");
      expect(await apply({}, "diff")).toBe("");
      for (const verb of ["disable", "enable"])
        expect(
          (await tenpuAsync([verb, name, "-n", namespace, "--kubeconfig", plane().kubeconfig]))
            .status,
        ).toBe(0);
      await apply({ disabled: true }, "apply");
      expect((await here().config(name)).spec.schedule.disabled).toBe(true);
    },
  );

  it.concurrent("a Job that comes before its JobConfig waits for it", async () => {
    await apply(plane(), byHand("early", "late"));
    await here().reaches("early", "Queued");
    await apply(plane(), config("late"));
    await here().reaches("early", "Succeeded");
  });

  it("no Job runs again after a restore without status, UIDs or owners", async () => {
    const { client } = plane();
    await apply(plane(), job("alone", { template: template(["true"]) }, { namespace }));
    await here().reaches("alone", "Succeeded");
    const [jobs, report] = [await here().jobs(), await here().config("report")];
    await plane().kubectl("delete", "tjc,tj", "--all", "-n", namespace);
    await client.create(JOB_CONFIGS, restored(report));
    for (const each of jobs) await client.create(JOBS, restored(each));
    for (const { metadata } of jobs) await here().reaches(metadata.name, "FinishedUnknown");
    expect([jobs.length, await here().pods()]).toEqual([4, []]);
  });
}
