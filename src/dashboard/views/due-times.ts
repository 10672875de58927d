/** When JobConfigs will fall due. Those with the same ticks share the work, which is done hour by hour. */
import { LRUCache } from "lru-cache";
import type { JobConfig } from "../../api/job-config.ts";
import { keyOf } from "../../api/kubernetes.ts";
import { exclusionOf } from "../../manage/excluded-days.ts";
import { cronSettingsOf, type Session } from "../../manage/session.ts";
import { areTicksBlocked } from "../../manage/ticks.ts";
import { firstTicks, lastTicks } from "../../schedule/catch-up.ts";
import { Exclusion, listedDays } from "../../schedule/exclusion.ts";
import { usesHash } from "../../schedule/expression.ts";
import { Jitter } from "../../schedule/jitter.ts";
import { unlessInvalid } from "../../schedule/schedule-error.ts";
import {
  compileTimetable,
  expressionsOf,
  NEVER,
  type Timetable,
  zoneNameOf,
} from "../../schedule/timetable.ts";
import { zoneNamed } from "../../schedule/zone.ts";

const HOUR_MS = 3_600_000;
/** A calendar can be edited without any change to the JobConfig. */
const CALENDAR_TTL_MS = 30_000;

/** Jitter must not carry a tick from before the schedule into the future. */
function sinceMsOf({ metadata, spec, status }: JobConfig): number {
  return spec.schedule?.jitterSeconds
    ? Date.parse(status?.scheduledSince ?? metadata.creationTimestamp)
    : 0;
}

export class DueTimes {
  readonly #timetable: Timetable;
  readonly #jitter: Jitter;
  readonly #jitterMs: number;
  readonly #sinceMs: number;
  /** By the hour's start: the seconds within it. */
  readonly #hours = new Map<number, Uint16Array>();
  #exclusion: Exclusion | undefined;

  constructor(config: JobConfig) {
    const [{ schedule }, key, settings] = [
      config.spec,
      keyOf(config.metadata),
      cronSettingsOf(config),
    ];
    const compiled =
      schedule &&
      unlessInvalid(() => compileTimetable({ ...schedule, lastUpdated: undefined }, settings, key));
    this.#timetable = compiled ?? NEVER;
    this.#jitter = new Jitter(this.#timetable, key, schedule?.jitterSeconds);
    this.#sinceMs = sinceMsOf(config);
    this.#jitterMs = (schedule?.jitterSeconds ?? 0) * 1000;
    if (compiled && schedule.exclude)
      this.#exclusion = new Exclusion(zoneNamed(zoneNameOf(schedule, settings)), [
        listedDays(schedule),
      ]);
  }

  exclude(exclusion: Exclusion): void {
    this.#exclusion = exclusion;
    this.#hours.clear();
  }

  /** Tells `visit` of each time in (`afterMs`, `beforeMs`) at which a tick gets its Job. */
  each(afterMs: number, beforeMs: number, visit: (dueMs: number) => void): void {
    for (const hourMs of this.#hours.keys())
      if (hourMs + HOUR_MS <= afterMs) this.#hours.delete(hourMs);
    for (let hourMs = afterMs - (afterMs % HOUR_MS); hourMs < beforeMs; hourMs += HOUR_MS) {
      for (const second of this.#secondsOf(hourMs)) {
        const dueMs = hourMs + second * 1000;
        if (dueMs > afterMs && dueMs < beforeMs) visit(dueMs);
      }
    }
  }

  #secondsOf(hourMs: number): Uint16Array {
    const known = this.#hours.get(hourMs);
    if (known) return known;
    // Jitter stops short of the next tick, so only one can come over from before the hour.
    const ticks = [
      ...(this.#jitterMs > 0
        ? lastTicks(this.#timetable, hourMs - this.#jitterMs - 1, hourMs - 1, 1)
        : []),
      ...firstTicks(this.#timetable, hourMs - 1, hourMs + HOUR_MS - 1, 3600),
    ];
    const seconds = Uint16Array.from(
      ticks
        .filter((tickMs) => tickMs > this.#sinceMs && !this.#exclusion?.covers(tickMs))
        .map((tickMs) => (this.#jitter.dueMs(tickMs) - hourMs) / 1000)
        .filter((second) => second >= 0 && second < 3600),
    );
    this.#hours.set(hourMs, seconds);
    return seconds;
  }
}

function signatureOf(config: JobConfig): string {
  const { metadata, spec, status } = config;
  const { schedule } = spec;
  const settings = cronSettingsOf(config);
  const byName =
    schedule?.jitterSeconds ||
    expressionsOf(schedule ?? {}).some((text) => usesHash(text, settings));
  return JSON.stringify([
    { ...schedule, lastUpdated: undefined },
    status?.cronSettings,
    sinceMsOf(config),
    byName ? keyOf(metadata) : schedule?.exclude?.calendars && metadata.namespace,
  ]);
}

export class DueTimesCache {
  readonly #session: Session;
  readonly #signatures = new WeakMap<JobConfig, string>();
  readonly #known = new LRUCache<string, { times: DueTimes; readAtMs: number }>({
    maxSize: 200_000,
    sizeCalculation: () => 1,
  });

  constructor(session: Session) {
    this.#session = session;
  }

  /** Undefined if no tick will run. A calendar that is not read yet, or cannot be, excludes nothing. */
  of(config: JobConfig): DueTimes | undefined {
    const { metadata, spec, status } = config;
    if (!spec.schedule || spec.schedule.disabled || status?.stopAfter?.stoppedBy) return undefined;
    if (areTicksBlocked(config)) return undefined;
    const signature = this.#signatures.get(config) ?? signatureOf(config);
    this.#signatures.set(config, signature);
    const entry = this.#known.get(signature) ?? {
      times: new DueTimes(config),
      readAtMs: -Infinity,
    };
    this.#known.set(signature, entry);
    const nowMs = this.#session.clock.monotonicMs();
    if (spec.schedule.exclude?.calendars?.length && nowMs - entry.readAtMs > CALENDAR_TTL_MS) {
      entry.readAtMs = nowMs;
      exclusionOf({ ...this.#session, namespace: metadata.namespace ?? "" }, config).then(
        (exclusion) => entry.times.exclude(exclusion),
        () => undefined,
      );
    }
    return entry.times;
  }
}
