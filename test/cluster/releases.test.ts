// An upgrade of the CRDs over what a release stored. controllers/releases.test.ts carries on from there.
import { afterAll, beforeAll, expect, it } from "vitest";
import { ControlPlane } from "../../hack/cluster/control-plane.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { restored } from "../support/backup.ts";
import { eventually } from "../support/processes.ts";
import { createNamespace } from "../support/real-cluster.ts";
import { storedBy } from "../support/releases.ts";

let plane: ControlPlane;
beforeAll(async () => void (plane = await ControlPlane.start()));
afterAll(() => plane?.stop());

it("keeps every field of 28112b3's objects, and accepts each again", async () => {
  const { client } = plane;
  const { objects, crds } = storedBy("28112b3");
  const resources: any = { Job: JOBS, JobConfig: JOB_CONFIGS };
  const ours = objects.filter(({ kind }) => kind in resources);
  const store = async (object: any, namespace: string) => {
    const draft = restored({ ...object, metadata: { ...object.metadata, namespace } });
    const made: any = await eventually(() => client.create(resources[object.kind], draft));
    return client.replaceStatus(resources[object.kind], { ...made, status: object.status });
  };
  for (const file of crds) await plane.kubectl("apply", "--server-side", "-f", file);
  for (const name of ["before", "after"]) await createNamespace(plane, name);
  for (const object of ours) await store(object, "before");
  await plane.installCrds();
  await eventually(() => plane.kubectl("explain", "tj.spec.template.podFailurePolicy"));

  expect(ours).toHaveLength(22);
  for (const object of ours) {
    const ref = { namespace: "before", name: object.metadata.name };
    const touch = { metadata: { labels: { upgraded: "yes" } } };
    const copies = [
      await client.patch(resources[object.kind], ref, touch),
      await store(object, "after"),
    ];
    for (const { spec, status } of copies as any[])
      expect({ spec, status }).toEqual({ spec: object.spec, status: object.status });
  }
});
