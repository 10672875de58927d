/** What may change in a stored Job. */
import {
  FROZEN_JOB_FIELDS,
  type Job,
  jobConfigUidOf,
  type JobSpec,
  PENDING_ADMISSION,
  startTimeOf,
} from "../api/job.ts";
import { isObject, sameJson, valueAt } from "../api/json.ts";
import type { Draft } from "../api/kubernetes.ts";
import { JOB_CONFIG_UID_LABEL } from "../api/names.ts";
import { timeMs } from "../api/time.ts";
import { type Finding, when } from "./findings.ts";
import { type Context } from "./job-config.ts";
import { needsAdmission, parentNameOf, withJobDefaults } from "./job.ts";
import { parseOptionValues } from "./option-values.ts";

const FROZEN = "cannot be changed; create a new Job instead";

const NOT_IN_FURIKO = [
  "timeoutSeconds",
  "retryBackoff",
  "restartLimit",
  "mainContainer",
  "podFailurePolicy",
  "trustInterruptedExit",
] as const;

/** Go types write an unset field as null, "", 0, false or an empty collection, or leave it out. */
function isUnset(value: unknown): boolean {
  return typeof value === "object" && value !== null ? Object.values(value).every(isUnset) : !value;
}

function sameWhenSet(a: unknown, b: unknown): boolean {
  return sameJson(a, b) || (isUnset(a) && isUnset(b));
}

/**
 * Whether `sent` could be `stored` after a trip through older Go types, which drop the fields
 * that they do not know and rewrite quantities (0.5 as 500m).
 */
function isRespelling(sent: unknown, stored: unknown, key = ""): boolean {
  if (isUnset(sent) || ["limits", "requests", "overhead", "sizeLimit"].includes(key)) return true;
  if (Array.isArray(sent) && Array.isArray(stored)) {
    return sent.length === stored.length && sent.every((item, i) => isRespelling(item, stored[i]));
  }
  if (!isObject(sent) || !isObject(stored)) return sent === stored;
  return Object.entries(sent).every(([name, child]) => isRespelling(child, stored[name], name));
}

function keepPodTemplateOnKill(spec: JobSpec, old: JobSpec): JobSpec {
  const { template } = spec;
  const stored = old.template?.taskTemplate;
  const killing = timeMs(spec.killTimestamp) !== timeMs(old.killTimestamp);
  if (!killing || !template || !stored || !isRespelling(template.taskTemplate, stored)) return spec;
  // Those types drop Tenpu's own fields too.
  const parallelism = template.parallelism && {
    maxConcurrent: old.template?.parallelism?.maxConcurrent,
    ...template.parallelism,
  };
  const own = Object.fromEntries(NOT_IN_FURIKO.map((field) => [field, old.template?.[field]]));
  return { ...spec, template: { ...own, ...template, parallelism, taskTemplate: stored } };
}

/** Furiko and earlier releases erased `configName` and respelt `optionValues` when they admitted a Job. */
function withStoredSpelling(spec: JobSpec, old: Job): JobSpec {
  const { configName, optionValues } = old.spec;
  const [sent, stored] = [spec.optionValues, optionValues].map((text) =>
    parseOptionValues(text ?? ""),
  );
  return {
    ...spec,
    configName: spec.configName === parentNameOf(old) ? configName : spec.configName,
    optionValues: isObject(sent) && sameJson(sent, stored) ? optionValues : spec.optionValues,
  };
}

function checkFrozen(spec: JobSpec, old: JobSpec): Finding[] {
  return Object.keys(FROZEN_JOB_FIELDS).flatMap((field) => {
    const path = field.split(".");
    return when(!sameWhenSet(valueAt(spec, path), valueAt(old, path)), ["spec", ...path], FROZEN);
  });
}

function checkFrozenLater(spec: JobSpec, old: Job, nowMs: number): Finding[] {
  const policyOf = ({ startPolicy }: JobSpec): unknown => [
    startPolicy?.concurrencyPolicy ?? "",
    timeMs(startPolicy?.startAfter),
  ];
  const killMs = timeMs(old.spec.killTimestamp);
  return [
    ...when(
      startTimeOf(old) !== undefined && !sameJson(policyOf(spec), policyOf(old.spec)),
      ["spec", "startPolicy"],
      "cannot be changed once the Job has started",
    ),
    ...when(
      killMs !== undefined && killMs <= nowMs && killMs !== timeMs(spec.killTimestamp),
      ["spec", "killTimestamp"],
      "has passed and cannot be changed; create a new Job to run again",
    ),
  ];
}

export function admitJobUpdate(
  job: Draft<Job>,
  old: Job,
  { settings, nowMs }: Context,
): { spec: JobSpec; errors: Finding[] } {
  const reason = old.status ? old.status.condition?.queueing?.reason : PENDING_ADMISSION;
  if (reason === PENDING_ADMISSION && needsAdmission(old)) return { spec: job.spec, errors: [] };
  const sent = keepPodTemplateOnKill(withStoredSpelling(job.spec, old), old.spec);
  // A Job that never got its defaults must not gain them now, as they are among the frozen fields.
  const ttl = old.spec.ttlSecondsAfterFinished !== undefined;
  const defaulted = sameJson(old.spec, withJobDefaults(old.spec, settings, ttl));
  const spec = defaulted ? withJobDefaults(sent, settings, ttl) : sent;
  const label = ["metadata", "labels", JOB_CONFIG_UID_LABEL];
  return {
    spec,
    errors: [
      ...when(jobConfigUidOf(job) !== jobConfigUidOf(old), label, FROZEN),
      ...when(
        Boolean(spec.configName) && spec.configName !== old.spec.configName,
        ["spec", "configName"],
        FROZEN,
      ),
      ...checkFrozen(spec, old.spec),
      ...checkFrozenLater(spec, old, nowMs),
    ],
  };
}
