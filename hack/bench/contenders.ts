/** Whoever turns many schedules, due in one second, into pods. */
import { join } from "node:path";
import PQueue from "p-queue";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { binary } from "../cluster/binaries.ts";
import { type ControlPlane, flags } from "../cluster/control-plane.ts";
import type { Daemon } from "../cluster/daemon.ts";
import { imageNode, LIMIT_MIB } from "../cluster/image-node.ts";
import { startRelease } from "../cluster/release.ts";
import { configDueAt, CRON_JOBS, cronJobDueAt } from "./objects.ts";
import { observe } from "./observer.ts";

export interface Contender {
  readonly name: string;
  /** Resolves when it waits for the tick, with `count` schedules named `due-N`. */
  prepare(plane: ControlPlane, count: number): Promise<{ daemon: Daemon; tickMs: number }>;
  /** Adds `count` schedules named `later-N`, and resolves to their tick. */
  again?(plane: ControlPlane, count: number): Promise<number>;
  /** Called just before the tick. */
  atTick?(daemon: Daemon): Promise<void>;
  /** Resolves when every status tells of its pod. */
  settled?(plane: ControlPlane, count: number, daemon: Daemon): Promise<unknown>;
}

/** A tick that leaves time to create the schedules. */
async function schedule(
  count: number,
  { leadMs, stepMs, prefix }: { leadMs: number; stepMs: number; prefix: string },
  create: (tickMs: number, name: string) => Promise<unknown>,
): Promise<number> {
  const tickMs = Math.ceil((Date.now() + leadMs) / stepMs) * stepMs;
  await new PQueue({ concurrency: 16 }).addAll(
    Array.from({ length: count }, (_, i) => () => create(tickMs, `${prefix}-${i}`)),
  );
  return tickMs;
}

export function scheduleConfigs(
  { client }: ControlPlane,
  count: number,
  prefix = "due",
): Promise<number> {
  // The garbage collector's first look at the new kinds, within 30 s, should be over too.
  const timing = { leadMs: Math.max(30_000, 10_000 + count * 15), stepMs: 1000, prefix };
  return schedule(count, timing, (tickMs, name) =>
    client.create(JOB_CONFIGS, configDueAt(tickMs, name)),
  );
}

export function tenpuWith(...nodeFlags: string[]): Required<Omit<Contender, "atTick">> {
  return {
    name: "Tenpu",
    async prepare(plane, count) {
      const daemon = await startRelease(plane, [], nodeFlags);
      const tickMs = await scheduleConfigs(plane, count);
      await observe(plane, JOB_CONFIGS, count, ({ status }) => status?.state !== undefined);
      return { daemon, tickMs };
    },
    again: (plane, count) => scheduleConfigs(plane, count, "later"),
    async settled(plane, count, daemon) {
      await observe(plane, JOBS, count, ({ status }) => status?.tasks?.length === 1);
      await observe(plane, JOB_CONFIGS, count, ({ status }) => status?.active === 1);
      if (daemon.log.includes("no longer scheduling")) throw new Error("Tenpu lost its Lease");
    },
  };
}

export const TENPU: Contender = tenpuWith();

/** `smallest` names the objects that it sends with nothing but what the API server demands. */
export function bareClient(name: string, ...smallest: ("job" | "pod")[]): Contender {
  return {
    name,
    async prepare(plane, count) {
      await plane.installCrds();
      const tickMs = await scheduleConfigs(plane, count);
      const script = join(import.meta.dirname, "bare-client.ts");
      const daemon = plane.spawn("bare", [
        ...(await imageNode(LIMIT_MIB.operator)),
        ...process.execArgv,
        script,
        plane.kubeconfig,
        String(tickMs),
        ...smallest,
      ]);
      await daemon.until("the bare client", () => daemon.log.includes("ready"));
      return { daemon, tickMs };
    },
  };
}

export const BARE = bareClient("Bare client");
export const MINIMAL = bareClient("Minimal client", "job", "pod");

function scheduleCronJobs(
  { client }: ControlPlane,
  count: number,
  prefix: string,
): Promise<number> {
  return schedule(count, { leadMs: 6000 + count * 8, stepMs: 60_000, prefix }, (tickMs, name) =>
    client.create(CRON_JOBS, cronJobDueAt(tickMs, name)),
  );
}

/** A controller manager of its own, so that its memory and processor time are these two controllers'. */
function cronJob(name: string, tuning: Record<string, number>): Contender {
  return {
    name,
    async prepare(plane, count) {
      const daemon = plane.spawn("cronjob", [
        binary("kube-controller-manager"),
        ...flags({
          kubeconfig: plane.kubeconfig,
          controllers: "cronjob,job",
          "leader-elect": false,
          "secure-port": 0,
          ...tuning,
        }),
      ]);
      return { daemon, tickMs: await scheduleCronJobs(plane, count, "due") };
    },
    again: (plane, count) => scheduleCronJobs(plane, count, "later"),
  };
}

export const CRON_JOB = cronJob("CronJob", {});
export const TUNED_CRON_JOB = cronJob("CronJob, tuned", {
  "kube-api-qps": 5000,
  "kube-api-burst": 5000,
  "concurrent-cron-job-syncs": 32,
  "concurrent-job-syncs": 32,
});
