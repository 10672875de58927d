/** The way back to the Furiko that `from-furiko` stopped. Tenpu schedules until the last moment. */
import { JOB_CONFIGS } from "../../api/job-config.ts";
import { keyOf, LEASES, type ObjectRef } from "../../api/kubernetes.ts";
import { LEADER_VERSION_LABEL, SHARED_LEASE_IDENTITY } from "../../api/names.ts";
import { NOTIFIERS } from "../../api/notifier.ts";
import { plural } from "../../api/text.ts";
import { sleep } from "../../kube/clock.ts";
import { ifAllowed, type Session } from "../session.ts";
import {
  type Deployment,
  DEPLOYMENTS,
  isWanted,
  releaseLease,
  start,
  stop,
} from "./deployments.ts";
import { checkWithFuriko } from "./furiko-check.ts";
import { findFuriko, liveWebhooks, restoreWebhooks, schedulerOf } from "./furiko.ts";
import { handBack, type JudgedJob, judgeJobs, type Save } from "./hand-back.ts";
import { setJobRules } from "./job-rules.ts";
import { reduceForFuriko } from "./losses.ts";
import { type Plan, type Step, until } from "./step.ts";

const WAIT_POLL_MS = 2000;
const MAX_LISTED = 20;

const ALWAYS_LOST = [
  "Containers no longer get the TENPU_ variables, and pods lose the fields that are newer than Kubernetes 1.23",
  "An evicted pod that exits with 0 counts as a success, and a killed pod is deleted with its log",
  "Skipped ticks and recent results are no longer recorded, nothing is archived, and the chart's settings no longer apply",
  "Weekday ranges that hold 7, and fixed hours around a clock change, fire as Furiko reads them",
];

/** The chart gives a release's Deployment the name of its Lease. */
async function findOperators({ client }: Session): Promise<Deployment[]> {
  const { items } = await client.list(LEASES, { labelSelector: LEADER_VERSION_LABEL });
  const found = await Promise.all(items.map(({ metadata }) => client.get(DEPLOYMENTS, metadata)));
  return found.filter((each) => each !== undefined);
}

function listed(jobs: readonly JudgedJob[]): string[] {
  const lines = jobs.map(({ job, obstacle = "" }) => `Job ${keyOf(job.metadata)}: ${obstacle}`);
  return lines.length > MAX_LISTED
    ? [...lines.slice(0, MAX_LISTED), `and ${lines.length - MAX_LISTED} more`]
    : lines;
}

const inTheWay = (jobs: readonly JudgedJob[]): JudgedJob[] =>
  jobs.filter(({ ended, obstacle }) => !ended && obstacle);

async function reduceConfigs({ client }: Session, save: Save): Promise<void> {
  const changed = (await client.list(JOB_CONFIGS)).items.flatMap((config) => {
    const { patch } = reduceForFuriko(config);
    return patch ? { config, patch } : [];
  });
  await save(changed.map(({ config }) => config));
  for (const { config, patch } of changed) await client.patch(JOB_CONFIGS, config.metadata, patch);
}

/** A Job can get in the way while Tenpu is stopping, and then Tenpu must come back to finish it. */
async function stopWhenClear(
  session: Session,
  operators: readonly Deployment[],
  tell: (message: string) => void,
): Promise<void> {
  for (let told = ""; ;) {
    const waiting = listed(inTheWay(await judgeJobs(session)));
    if (waiting.length === 0) {
      await Promise.all(operators.map((each) => stop(session, each)));
      if (inTheWay(await judgeJobs(session)).length === 0) return;
    } else if (operators.length === 0)
      throw new Error(
        `only Tenpu can finish these; install it, or delete them: ${waiting.join("; ")}`,
      );
    await Promise.all(operators.map((each) => start(session, each)));
    if (waiting.join() !== told) for (const line of waiting) tell(`waiting for ${line}`);
    told = waiting.join();
    await sleep(session.clock, WAIT_POLL_MS);
  }
}

export async function planToFuriko(
  session: Session,
  lease: Required<ObjectRef>,
  save: Save,
): Promise<Plan> {
  const { client } = session;
  const [furiko, operators, scheduler] = await Promise.all([
    findFuriko(session, lease),
    findOperators(session),
    schedulerOf(session, lease),
  ]);
  const closing = [
    "Furiko schedules now. Take Tenpu's fields out of your manifests, and then uninstall the chart with Helm. The CRDs stay.",
  ];
  const startFuriko: Step = {
    what: "Put Furiko's webhooks back, and start it",
    run: async () => {
      await restoreWebhooks(session, furiko);
      await releaseLease(session, lease, (holder) => holder === SHARED_LEASE_IDENTITY);
      await start(session, furiko.controller);
      await until(
        session,
        `Furiko to take the Lease ${keyOf(lease)}`,
        async () => (await schedulerOf(session, lease)) === "Furiko",
      );
    },
  };
  if (scheduler === "Furiko") return { steps: [], closing };
  // Those two come last, so all before them is done.
  if (isWanted(furiko.controller) || (await liveWebhooks(session)).length > 0) {
    if (!operators.some(isWanted)) return { steps: [startFuriko], closing };
    throw new Error(
      "Furiko is partly up beside Tenpu, and could take over too soon; finish tenpu migrate from-furiko first",
    );
  }
  if (scheduler === "Tenpu" && operators.length === 0)
    throw new Error(
      "Tenpu runs, but not from the chart's Deployment; stop it, and then run this again",
    );

  const [{ items: configs }, jobs, notifiers] = await Promise.all([
    client.list(JOB_CONFIGS),
    judgeJobs(session),
    ifAllowed(client.list(NOTIFIERS)),
  ]);
  const removed = jobs.filter(({ ended, obstacle }) => ended && obstacle);
  const steps: Step[] = [
    {
      what: "Start Furiko's webhook server, and ask it whether it takes every JobConfig",
      run: async () => {
        if (!furiko.webhook) return;
        await start(session, furiko.webhook);
        await checkWithFuriko(session, furiko);
      },
    },
    {
      what: "Save the JobConfigs that use what Furiko lacks, and take that out of them",
      details: [
        ...configs.flatMap((config) =>
          reduceForFuriko(config).losses.map(
            (loss) => `JobConfig ${keyOf(config.metadata)} ${loss}`,
          ),
        ),
        ...(notifiers?.items ?? []).map(
          ({ metadata }) => `Notifier ${keyOf(metadata)} sends nothing more`,
        ),
        ...ALWAYS_LOST,
      ],
      run: () => reduceConfigs(session, save),
    },
    {
      what: "Wait for the Jobs that only Tenpu can finish, and stop Tenpu. Other Jobs keep running",
      details: [
        ...listed(inTheWay(jobs)),
        ...operators.map(({ metadata }) => `Deployment ${keyOf(metadata)}`),
      ],
      run: (tell) => stopWhenClear(session, operators, tell),
    },
    {
      what: `Save and delete the ended Jobs that Furiko would refuse or run again, with their pods and logs (${plural(removed.length, "Job")} so far)`,
      details: listed(removed),
      run: async () => {
        await handBack(session, await judgeJobs(session), save);
        await setJobRules(session, []);
      },
    },
    startFuriko,
  ];
  return { steps, closing };
}
