// The chart's means of sparing the API server.
import { afterAll, beforeAll, expect, it } from "vitest";
import { observePods } from "../../hack/bench/observer.ts";
import { ControlPlane } from "../../hack/cluster/control-plane.ts";
import { counted } from "../../hack/cluster/counters.ts";
import { startRelease } from "../../hack/cluster/release.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { configDueAt } from "../../hack/bench/objects.ts";
import { eventually } from "../support/processes.ts";

let plane: ControlPlane;
beforeAll(async () => {
  plane = await ControlPlane.start();
  await startRelease(plane, ["flowSchema.enabled=true", "maxWritesPerSecond=10"]);
});
afterAll(() => plane?.stop());

it("has the API server serve the Lease at the priority of leader election", () =>
  eventually(async () => {
    const served = await counted(
      plane,
      "apiserver_flowcontrol_dispatched_requests_total",
      (labels) =>
        labels.flow_schema === "tenpu-lease" && labels.priority_level === "leader-election",
    );
    expect(served).toBeGreaterThan(0);
  }));

it("keeps to maxWritesPerSecond, and still serves every tick", async () => {
  const tickMs = Math.ceil(Date.now() / 1000 + 5) * 1000;
  for (let i = 0; i < 25; i++)
    await plane.client.create(JOB_CONFIGS, configDueAt(tickMs, `due-${i}`));
  const seen = await observePods(plane, 25, "due-");
  // Fifty writes, of which ten may go at once.
  expect(Math.max(...seen.values()) - tickMs).toBeGreaterThanOrEqual(4000);
});
