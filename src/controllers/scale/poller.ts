/** Polls one JobConfig's triggers, outside the workers, which a source that hangs would use up. */
import { setMaxListeners } from "node:events";
import type { JobConfig } from "../../api/job-config.ts";
import type { Scale } from "../../api/scale.ts";
import { sleep } from "../../kube/clock.ts";
import type { Outcome, TriggerReader } from "../../triggers/reader.ts";
import type { Context } from "../context.ts";
import type { Counts } from "./plan.ts";

export interface Sample {
  readonly outcomes: readonly Outcome[];
  /** As they were when the reads began. */
  readonly counts: Counts;
}

export interface PollerOptions {
  readonly config: JobConfig;
  readonly scale: Scale;
  readonly reader: TriggerReader;
  readonly firstDelayMs: number;
  readonly count: () => Counts;
  readonly onSample: (sample: Sample) => void;
}

export function intervalMsOf({ pollingInterval = 30 }: Scale): number {
  return pollingInterval * 1000;
}

/** Polls never overlap, and are spaced from start to start. Resolves once `signal` has aborted. */
export async function poll(
  { clock, telemetry }: Context,
  options: PollerOptions,
  signal: AbortSignal,
): Promise<void> {
  const { config, scale, reader } = options;
  const { namespace = "", name, uid } = config.metadata;
  const { containers } = config.spec.template.spec.taskTemplate.pod.spec;
  const container =
    containers.find((each) => each.name === scale.envSourceContainerName) ?? containers[0];
  let outcomes: Outcome[] = [];
  setMaxListeners(0, signal);
  for (let dueMs = clock.monotonicMs() + options.firstDelayMs; ;) {
    await sleep(clock, dueMs - clock.monotonicMs(), signal);
    if (signal.aborted) return;
    telemetry.pollStarted(Math.max(0, clock.monotonicMs() - dueMs) / 1000);
    const [counts, last] = [options.count(), outcomes];
    outcomes = await Promise.all(
      scale.triggers.map(async (trigger, i) => {
        const lastReadFailed = !last[i] || "error" in last[i];
        const outcome = await reader.read({
          trigger,
          namespace,
          name,
          container,
          lastReadFailed,
          signal,
          user: `${uid}/${i}`,
        });
        if (!signal.aborted) telemetry.triggerRead(config, trigger.type, !("error" in outcome));
        return outcome;
      }),
    );
    options.onSample({ outcomes, counts });
    dueMs = Math.max(dueMs + intervalMsOf(scale), clock.monotonicMs());
  }
}
