import type { BackfillRequest } from "../api/backfill.ts";
import { LIMITS } from "../api/limits.ts";
import type { CronSettings } from "../api/settings.ts";
import { firstTicks } from "./catch-up.ts";
import { ScheduleError } from "./schedule-error.ts";
import { compileTimetable } from "./timetable.ts";

/** The ticks of the range, both ends and excluded days included. Throws ScheduleError. */
export function backfillTicks(
  { cron, from, to }: Pick<BackfillRequest, "cron" | "from" | "to">,
  settings: CronSettings,
  hashKey: string,
): number[] {
  const { max } = LIMITS.backfillTicks;
  const ticks = firstTicks(
    compileTimetable({ cron }, settings, hashKey),
    Date.parse(from) - 1,
    Date.parse(to),
    max + 1,
  );
  if (ticks.length > max) throw new ScheduleError(`the range has over ${max} ticks; split it`);
  return ticks;
}
