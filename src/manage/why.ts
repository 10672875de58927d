import { JOB_CONFIGS, type JobConfig } from "../api/job-config.ts";
import { type Job, JOBS } from "../api/job.ts";
import { didYouMean, quote } from "../api/text.ts";
import { commandLine } from "./command-line.ts";
import type { Explanation, NamespaceState } from "./explanation.ts";
import { isLeaderless, leadersOf } from "./leader.ts";
import { ifAllowed, type Session } from "./session.ts";
import { explainJobConfig } from "./why-job-config.ts";
import { explainJob } from "./why-job.ts";

function noLeader(state: NamespaceState): Explanation {
  return {
    what: "No Tenpu operator is the leader, so nothing starts and statuses may be old.",
    mend: `Look at the operator's pods and log, and run: ${commandLine(state, "tenpu", "doctor")}`,
  };
}

export function explain(
  object: Job | JobConfig,
  state: NamespaceState,
  leaderless: boolean,
): Explanation[] {
  const explanations =
    object.kind === "Job" ? explainJob(object, state) : explainJobConfig(object, state);
  return leaderless ? [noLeader(state), ...explanations] : explanations;
}

/** Of a JobConfig or else a Job of that name, unless `kind` says which. */
export async function why(
  session: Session,
  name: string,
  kind?: "Job" | "JobConfig",
): Promise<{ subject: string; explanations: Explanation[] }> {
  const { client, namespace, choice, clock } = session;
  const nowMs = clock.nowMs() + (await client.about()).aheadMs;
  const [configs, jobs, leaders] = await Promise.all([
    ifAllowed(client.list(JOB_CONFIGS, { namespace })),
    client.list(JOBS, { namespace }),
    leadersOf(session, nowMs),
  ]);
  const state = { configs: configs?.items ?? [], jobs: jobs.items, nowMs, namespace, choice };
  const candidates = [...state.configs, ...state.jobs].filter(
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
    explanations: explain(object, state, isLeaderless(leaders)),
  };
}
