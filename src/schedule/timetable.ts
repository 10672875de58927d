/** A whole schedule, compiled: its expressions, zone and bounds. */
import { LRUCache } from "lru-cache";
import type { Schedule } from "../api/schedule.ts";
import type { CronSettings } from "../api/settings.ts";
import { timeMs } from "../api/time.ts";
import { type Dialect, type Expression, parseExpression, usesHash } from "./expression.ts";
import { nextInstant } from "./next-instant.ts";
import { zoneNamed } from "./zone.ts";

export interface Timetable {
  /** The first tick strictly after `afterMs`. The answer never depends on when it is asked. */
  nextAfter(afterMs: number): number | undefined;
}

export const NEVER: Timetable = { nextAfter: () => undefined };

const parsed = new LRUCache<string, Expression>({ max: 4096 });

/** The settings that decide what an expression means, as text to compare. */
export function dialectKey(dialect: Dialect): string {
  const { cronFormat, cronHashNames, cronHashFields, cronHashSecondsByDefault } = dialect;
  return [cronFormat, cronHashNames, cronHashFields, cronHashSecondsByDefault].join();
}

/** As `parseExpression`, but JobConfigs with the same expression share the result. */
export function compileExpression(text: string, dialect: Dialect, hashKey: string): Expression {
  const key = [dialectKey(dialect), usesHash(text, dialect) ? hashKey : "", text].join("\n");
  const expression = parsed.get(key) ?? parseExpression(text, dialect, hashKey);
  parsed.set(key, expression);
  return expression;
}

// `cron` is optional in these two because Furiko's CRD lets a schedule be stored without it.
export function expressionsOf({ cron }: Partial<Schedule>): readonly string[] {
  return cron?.expression ? [cron.expression] : (cron?.expressions ?? []);
}

export function zoneNameOf({ cron }: Partial<Schedule>, settings: CronSettings): string {
  return cron?.timezone || settings.defaultTimezone || "UTC";
}

/** Ignores `disabled`. `hashKey` is the JobConfig's `namespace/name`. Throws ScheduleError. */
export function compileTimetable(
  schedule: Schedule,
  settings: CronSettings,
  hashKey: string,
): Timetable {
  const zone = zoneNamed(zoneNameOf(schedule, settings));
  const lines = expressionsOf(schedule).map((text) => ({
    expression: compileExpression(text, settings, hashKey),
    // No tick lies between these two, so a rare expression is not searched again for each tick of a frequent one.
    askedMs: Infinity,
    answerMs: Infinity,
  }));
  const firstMs = Math.max(
    timeMs(schedule.constraints?.notBefore) ?? 0,
    (timeMs(schedule.lastUpdated) ?? 0) + 1,
  );
  const lastMs = timeMs(schedule.constraints?.notAfter) ?? Number.MAX_SAFE_INTEGER;
  return {
    nextAfter(afterMs) {
      const fromMs = Math.max(afterMs, firstMs - 1);
      let nextMs = Infinity;
      for (const line of lines) {
        if (fromMs < line.askedMs || fromMs >= line.answerMs) {
          line.askedMs = fromMs;
          line.answerMs = nextInstant(line.expression, zone, fromMs) ?? Infinity;
        }
        nextMs = Math.min(nextMs, line.answerMs);
      }
      return nextMs <= lastMs ? nextMs : undefined;
    },
  };
}
