/** Checks the ConfigMaps among some manifests that a JobConfig there uses as calendars. */
import { checkBuiltIn } from "../admission/built-in.ts";
import { type Finding, type Findings, when } from "../admission/findings.ts";
import type { Context } from "../admission/job-config.ts";
import type { JobConfig } from "../api/job-config.ts";
import { isObject, type JsonObject, sameJson, withoutNulls } from "../api/json.ts";
import { keyOf } from "../api/kubernetes.ts";
import type { EventFilter } from "../api/schedule.ts";
import {
  type Calendar,
  describeExpiry,
  describeTimed,
  readCalendar,
} from "../schedule/calendar.ts";
import { ScheduleError } from "../schedule/schedule-error.ts";
import type { Manifest } from "./read.ts";

type Reading = Findings & { readonly calendar?: Calendar };

function byKey(manifests: readonly Manifest[], kind: string): Map<string, Manifest> {
  const keyIn = ({ metadata }: JsonObject): string =>
    keyOf({ name: "", ...(isObject(metadata) && metadata) });
  const own = manifests.filter(({ object }) => object.kind === kind);
  return new Map(own.map((manifest) => [keyIn(manifest.object), manifest]));
}

function read(object: JsonObject, nowMs: number, filter: EventFilter | undefined): Reading {
  const errors = checkBuiltIn(object);
  if (errors.length > 0) return { errors, warnings: [] };
  try {
    const calendar = readCalendar(withoutNulls(object), nowMs, filter);
    const warnings = when(calendar.timed > 0, ["data"], describeTimed(calendar.timed));
    return { calendar, errors, warnings };
  } catch (error) {
    if (!(error instanceof ScheduleError)) throw error;
    return { errors: [{ path: ["data"], message: error.message }], warnings: [] };
  }
}

/** `configs` has the valid JobConfigs, by key. A calendar that several share has each fault once. */
export function checkCalendars(
  manifests: readonly Manifest[],
  configs: ReadonlyMap<string, JobConfig | undefined>,
  { nowMs, settings: { cron } }: Context,
): Map<Manifest, Findings> {
  const [found, readings] = [new Map<Manifest, Findings>(), new Map<string, Reading>()];
  const add = (manifest: Manifest, { errors, warnings }: Findings): void => {
    const known = found.get(manifest) ?? { errors: [], warnings: [] };
    const union = (old: Finding[], more: Finding[]): Finding[] =>
      old.concat(more.filter((each) => !old.some((other) => sameJson(each, other))));
    found.set(manifest, {
      errors: union(known.errors, errors),
      warnings: union(known.warnings, warnings),
    });
  };
  const configMaps = byKey(manifests, "ConfigMap");
  for (const [key, user] of byKey(manifests, "JobConfig")) {
    const config = configs.get(key);
    const schedule = config?.spec.schedule;
    if (!schedule?.exclude) continue;
    const { calendars = [], events } = schedule.exclude;
    for (const [i, name] of calendars.entries()) {
      const ref = keyOf({ namespace: config?.metadata.namespace, name });
      const [holder, id] = [configMaps.get(ref), JSON.stringify([ref, events])];
      if (!holder) continue;
      const reading = readings.get(id) ?? read(holder.object, nowMs, events);
      readings.set(id, reading);
      add(holder, reading);
      const message =
        reading.calendar && describeExpiry(name, reading.calendar, { schedule, cron }, nowMs);
      const path = ["spec", "schedule", "exclude", "calendars", i];
      if (message) add(user, { errors: [], warnings: [{ path, message }] });
    }
  }
  return found;
}
