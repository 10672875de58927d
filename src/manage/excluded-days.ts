import type { JobConfig } from "../api/job-config.ts";
import { CONFIG_MAPS } from "../api/kubernetes.ts";
import { messageOf, quote } from "../api/text.ts";

import { type Calendar, readCalendar } from "../schedule/calendar.ts";
import { Exclusion, listedDays } from "../schedule/exclusion.ts";
import { zoneNameOf } from "../schedule/timetable.ts";
import { zoneNamed } from "../schedule/zone.ts";
import { cronSettingsOf, find, type Session } from "./session.ts";

/** The days that the schedule excludes. Rejects if a calendar cannot be used. */
export async function exclusionOf(session: Session, config: JobConfig): Promise<Exclusion> {
  const { schedule } = config.spec;
  const { calendars: names = [], events } = schedule?.exclude ?? {};
  const calendars: Calendar[] = [];
  for (const name of names) {
    try {
      calendars.push(
        readCalendar(await find(session, CONFIG_MAPS, name), session.clock.nowMs(), events),
      );
    } catch (error) {
      throw new Error(`the calendar ${quote(name)} cannot be used: ${messageOf(error)}`, {
        cause: error,
      });
    }
  }
  return new Exclusion(
    zoneNamed(zoneNameOf(schedule ?? {}, cronSettingsOf(config))),
    [listedDays(schedule), ...calendars.map(({ days }) => days)],
    calendars.flatMap(({ entries }) => entries),
  );
}
