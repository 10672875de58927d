/** What may change in a stored Job. */
import { isObserved } from "../api/fields.ts";
import { FURIKO_JOB_TEMPLATE, ownFieldsIn } from "../api/furiko-fields.ts";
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
import { quantityOf } from "../triggers/metrics-api/quantity.ts";
import { type Finding, when } from "./findings.ts";
import { type Context } from "./job-config.ts";
import { needsAdmission, parentNameOf, withJobDefaults } from "./job.ts";
import { parseOptionValues } from "./option-values.ts";

const FROZEN = "cannot be changed; create a new Job instead";

/** Go types write an unset field as null, "", 0, false or an empty collection, or leave it out. */
function isUnset(value: unknown): boolean {
  return typeof value === "object" && value !== null ? Object.values(value).every(isUnset) : !value;
}

function sameWhenSet(a: unknown, b: unknown): boolean {
  return sameJson(a, b) || (isUnset(a) && isUnset(b));
}

/** Go types round a quantity up to a thousandth. */
function isSameQuantity(a: unknown, b: unknown): boolean {
  return Math.abs((quantityOf(a) ?? NaN) - (quantityOf(b) ?? NaN)) < 0.001;
}

/**
 * Whether `sent` could be `stored` after a trip through older Go types, which drop the fields
 * that they do not know and rewrite quantities (0.5 as 500m).
 */
function isRespelling(sent: unknown, stored: unknown): boolean {
  if (isUnset(sent)) return true;
  if (Array.isArray(sent) && Array.isArray(stored)) {
    return sent.length === stored.length && sent.every((item, i) => isRespelling(item, stored[i]));
  }
  if (!isObject(sent) || !isObject(stored)) return sent === stored || isSameQuantity(sent, stored);
  return Object.entries(sent).every(([name, child]) => isRespelling(child, stored[name]));
}

/** Furiko's controller and its CLI send the whole Job back, whatever they mean to change. */
function withStoredTemplate(spec: JobSpec, old: JobSpec): JobSpec {
  const [{ template }, stored] = [spec, old.template];
  if (!template || !stored) return spec;
  const killing = timeMs(spec.killTimestamp) !== timeMs(old.killTimestamp);
  // Only Go types write this, so that a person's edit is still refused rather than undone.
  const throughGo = template.taskTemplate.pod.metadata?.creationTimestamp === null;
  if (!(killing || throughGo) || !isRespelling(template.taskTemplate, stored.taskTemplate))
    return spec;
  // Those types drop Tenpu's own fields too.
  const restored = structuredClone({ ...template, taskTemplate: stored.taskTemplate });
  for (const path of ownFieldsIn(stored, FURIKO_JOB_TEMPLATE)) {
    const parent = valueAt(restored, path.slice(0, -1));
    if (isObject(parent)) parent[path.at(-1) ?? ""] ??= valueAt(stored, path);
  }
  return { ...spec, template: restored };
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
  const reason = isObserved(old.status)
    ? old.status.condition?.queueing?.reason
    : PENDING_ADMISSION;
  if (reason === PENDING_ADMISSION && needsAdmission(old)) return { spec: job.spec, errors: [] };
  const sent = withStoredTemplate(withStoredSpelling(job.spec, old), old.spec);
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
