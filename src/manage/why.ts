import { JOB_CONFIGS, type JobConfig } from "../api/job-config.ts";
import { type Job, JOBS } from "../api/job.ts";
import { didYouMean, quote } from "../api/text.ts";
import { isLeaderless, leadersOf } from "./leader.ts";
import { ifAllowed, type Session } from "./session.ts";
import { explainJobConfig } from "./why-job-config.ts";
import { type Explanation, explainJob, type Surroundings } from "./why-job.ts";

const NO_LEADER: Explanation = {
  what: "No Tenpu operator is the leader, so nothing starts and statuses may be old.",
  mend: "Run tenpu doctor, and look at the operator's pods and log",
};

export function explain(
  object: Job | JobConfig,
  around: Surroundings,
  leaderless: boolean,
): Explanation[] {
  const explanations =
    object.kind === "Job" ? explainJob(object, around) : explainJobConfig(object, around);
  return leaderless ? [NO_LEADER, ...explanations] : explanations;
}

/** Of a JobConfig or else a Job of that name, unless `kind` says which. */
export async function why(
  session: Session,
  name: string,
  kind?: "Job" | "JobConfig",
): Promise<{ subject: string; explanations: Explanation[] }> {
  const { client, namespace, clock } = session;
  const nowMs = clock.nowMs() + (await client.about()).aheadMs;
  const [configs, jobs, leaders] = await Promise.all([
    ifAllowed(client.list(JOB_CONFIGS, { namespace })),
    client.list(JOBS, { namespace }),
    leadersOf(session, nowMs),
  ]);
  const around = { configs: configs?.items ?? [], jobs: jobs.items, nowMs };
  const candidates = [...around.configs, ...around.jobs].filter(
    (each) => each.kind === (kind ?? each.kind),
  );
  const object = candidates.find(({ metadata }) => metadata.name === name);
  if (!object) {
    const hint = didYouMean(
      name,
      candidates.map(({ metadata }) => metadata.name),
      "; check the name, or pass -n",
    );
    throw new Error(
      `there is no ${kind ?? "JobConfig or Job"} ${quote(name)} in namespace ${quote(namespace)}${hint}`,
    );
  }
  return {
    subject: `${object.kind} ${namespace}/${name}`,
    explanations: explain(object, around, isLeaderless(leaders)),
  };
}
