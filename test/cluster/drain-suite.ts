// `kubectl drain` under running Jobs, with the leader killed midway. Each pod that reaches the end of
// its work writes a line on the node's disk, and that is what the Jobs' results are held to.
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { JOBS } from "../../src/api/job.ts";
import { job, template } from "../support/objects.ts";
import { eventually } from "../support/processes.ts";
import { createNamespace, reader } from "../support/real-cluster.ts";
import type { Operated } from "./endings-suite.ts";
import { untilReady } from "./pod-actions.ts";

const namespace = "drained";
const SCRIPT = `trap 'exit 0' TERM; echo ready
until [ -e /work/$TENPU_JOB ] || [ $TENPU_ATTEMPT = 2 ]; do sleep 0.2; done
echo $TENPU_JOB.$TENPU_ATTEMPT >>/work/done`;
/** The first wave is drained under a leader, and the second with none. */
const JOBS_BY_WAVE = [
  ["first-done", "first-cut", "first-cut-too"],
  ["second-done", "second-done-too", "second-cut", "second-cut-too"],
];

export function drainSuite(cluster: () => Operated) {
  it("invents no success, and runs no finished work again", async () => {
    const { plane, withoutOperator } = cluster();
    const [here, work] = [reader(plane, namespace), join(plane.folder, "work")];
    mkdirSync(work);
    appendFileSync(join(work, "done"), "");
    await createNamespace(plane, namespace);
    for (const [wave, names] of JOBS_BY_WAVE.entries()) {
      const volumes = [{ name: "work", hostPath: { path: work } }];
      const given: any = template(["sh", "-c", SCRIPT], { maxAttempts: 2 }, { volumes });
      given.taskTemplate.pod.spec.containers[0].volumeMounts = [
        { name: "work", mountPath: "/work" },
      ];
      given.taskTemplate.pod.metadata = { labels: { wave: String(wave) } };
      for (const name of names)
        await plane.client.create(JOBS, job(name, { template: given }, { namespace }));
    }
    const all = JOBS_BY_WAVE.flat();
    await Promise.all(all.map((name) => untilReady(plane, { namespace, name: `${name}.1` })));

    const finish = async (wave: number) => {
      const names = JOBS_BY_WAVE[wave]!.filter((name) => name.includes("done"));
      for (const name of names) writeFileSync(join(work, name), "");
      for (const name of names)
        await eventually(async () =>
          expect((await here.pod(`${name}.1`)).status.phase).toBe("Succeeded"),
        );
    };
    const drain = (selector: string) =>
      plane.kubectl("drain", "node1", `--pod-selector=${selector}`, "--timeout=180s");

    await finish(0);
    await drain("wave=0");
    let draining: Promise<unknown> | undefined;
    await withoutOperator(async () => {
      await finish(1);
      draining = drain("wave=1");
      await eventually(async () => {
        for (const name of JOBS_BY_WAVE[1]!) {
          const { metadata, status } = await here.pod(`${name}.1`);
          expect([metadata.deletionGracePeriodSeconds, status.phase]).toEqual([0, "Succeeded"]);
        }
      });
    }, "SIGKILL");
    await draining;
    await plane.kubectl("uncordon", "node1");

    const ended = await Promise.all(all.map((name) => here.reaches(name, "Succeeded", 120_000)));
    const lastPods = all.map((name) => `${name}.${name.includes("done") ? 1 : 2}`);
    expect(ended.map(({ status }) => status.tasks.at(-1).name)).toEqual(lastPods);
    expect(readFileSync(join(work, "done"), "utf8").trim().split("\n").sort()).toEqual(
      lastPods.sort(),
    );
  });
}
