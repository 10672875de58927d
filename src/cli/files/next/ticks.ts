/** The coming ticks of one schedule, for `tenpu next`. */
import type { Schedule } from "../../../api/schedule.ts";
import type { CronSettings } from "../../../api/settings.ts";
import { quote } from "../../../api/text.ts";
import { formatTime } from "../../../api/time.ts";
import { adviceOn, inWords } from "../../../schedule/advice.ts";
import { firstTicks } from "../../../schedule/catch-up.ts";
import type { Exclusion } from "../../../schedule/exclusion.ts";
import { Jitter } from "../../../schedule/jitter.ts";
import {
  compileTimetable,
  expressionsOf,
  type Timetable,
  zoneNameOf,
} from "../../../schedule/timetable.ts";
import { type Zone, zoneNamed } from "../../../schedule/zone.ts";
import { say, warn } from "../../output/terminal.ts";

export interface Subject {
  /** The JobConfig's `namespace/name`. */
  readonly key: string;
  readonly named?: true;
  readonly schedule: Schedule;
  readonly settings: CronSettings;
  readonly exclusion?: Exclusion;
}

const timetableOf = ({ schedule, settings, key }: Subject): Timetable =>
  compileTimetable({ ...schedule, lastUpdated: undefined }, settings, key);

function localTime(tickMs: number, zone: Zone): string {
  const offsetMs = zone.offsetMs(tickMs);
  const reading = new Date(tickMs + offsetMs);
  const offset = `${offsetMs < 0 ? "-" : "+"}${formatTime(Math.abs(offsetMs)).slice(11, 16)}`;
  return `${reading.toUTCString().slice(0, 3)} ${reading.toISOString().slice(0, 19).replace("T", " ")} ${offset}`;
}

/** Those that will run. Warnings about the schedule go to standard error. */
export function ticksOf(subject: Subject, fromMs: number, count: number): string[] {
  const { schedule, settings, key, exclusion, named } = subject;
  const timetable = timetableOf(subject);
  const ticks = firstTicks(exclusion?.from(timetable) ?? timetable, fromMs, Infinity, count);
  const warnings = [
    ...expressionsOf(schedule).map((text) => adviceOn(text, settings, key)),
    ticks.length === 0 && "this schedule never fires after that time",
    schedule.disabled && "this schedule is disabled, so none of these will run",
  ];
  for (const warning of warnings) if (warning) warn(named ? `${key}: ${warning}` : warning);
  return ticks.map(formatTime);
}

/** The first tick of each excluded day in (`afterMs`, `beforeMs`). */
function* excludedBetween(
  timetable: Timetable,
  zone: Zone,
  afterMs: number,
  beforeMs: number,
): Generator<number> {
  for (let tickMs = timetable.nextAfter(afterMs); tickMs !== undefined && tickMs < beforeMs;) {
    yield tickMs;
    const day = localTime(tickMs, zone).slice(0, 14);
    while (tickMs !== undefined && localTime(tickMs, zone).startsWith(day))
      tickMs = timetable.nextAfter(endOfHour(tickMs, zone));
  }
}

function endOfHour(ms: number, zone: Zone): number {
  return ms + 3_599_999 - ((ms + zone.offsetMs(ms)) % 3_600_000);
}

function describeExcluded({ exclusion }: Subject, tickMs: number): string {
  const summaries = exclusion?.summariesOf(tickMs).map(quote).join(", ");
  return `excluded: nothing runs on this date${summaries ? ` (${summaries})` : ""}`;
}

export function printTicks(subject: Subject, fromMs: number, ticks: readonly string[]): void {
  const { schedule, settings, key, named } = subject;
  const [zoneName, timetable] = [zoneNameOf(schedule, settings), timetableOf(subject)];
  const [zone, jitter] = [zoneNamed(zoneName), new Jitter(timetable, key, schedule.jitterSeconds)];
  const words = expressionsOf(schedule).map((text) => inWords(text, settings, key));
  say(`${named ? `${key} fires` : "Fires"} ${words.join("; and ")} (${zoneName})`);
  let lastMs = fromMs;
  const line = (tickMs: number, notes: string[]): void => {
    const shift = Math.sign(zone.offsetMs(tickMs) - zone.offsetMs(lastMs));
    const all = [
      ...(shift === 0 ? [] : [`the clocks have gone ${shift > 0 ? "forward" : "back"}`]),
      ...notes,
    ];
    say(
      `${formatTime(tickMs)}  ${localTime(tickMs, zone)}${all.length > 0 ? `  ${all.join("; ")}` : ""}`,
    );
    lastMs = tickMs;
  };
  for (const tickMs of ticks.map(Date.parse)) {
    for (const excludedMs of excludedBetween(timetable, zone, lastMs, tickMs))
      line(excludedMs, [describeExcluded(subject, excludedMs)]);
    const delaySeconds = (jitter.dueMs(tickMs) - tickMs) / 1000;
    line(tickMs, delaySeconds > 0 ? [`${delaySeconds} s later by jitter`] : []);
  }
}
