/** One schedule in a namespace of its own, alone and then in the same second as a noisy neighbour. */
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import type { ControlPlane } from "../cluster/control-plane.ts";
import { startRelease } from "../cluster/release.ts";
import { scheduleConfigs } from "./contenders.ts";
import { configDueAt } from "./objects.ts";
import { observePods } from "./observer.ts";
import { quantile } from "./quantile.ts";

const TICKS_ALONE = 7;

/** Seconds from tick to pod. */
export async function runBeside(
  plane: ControlPlane,
  crowd: number,
): Promise<{ alone: number; beside: number }> {
  await plane.kubectl("create", "namespace", "quiet");
  await startRelease(plane);
  const lateness = async (name: string, tickMs: number): Promise<number> => {
    const config = configDueAt(tickMs, name);
    await plane.client.create(JOB_CONFIGS, { ...config, metadata: { name, namespace: "quiet" } });
    if (Date.now() > tickMs - 500)
      throw new Error("setting up ran into the tick; is the machine busy?");
    const [seenMs = NaN] = (await observePods(plane, 1, `${name}.`, "quiet")).values();
    return (seenMs - tickMs) / 1000;
  };
  const alone: number[] = [];
  for (let i = 0; i < TICKS_ALONE; i++)
    alone.push(await lateness(`alone-${i}`, Math.ceil(Date.now() / 1000 + 4) * 1000));
  // Created last, so that no order of arrival can favour it.
  const beside = await lateness("beside", await scheduleConfigs(plane, crowd));
  return { alone: quantile(alone, 0.5), beside };
}
