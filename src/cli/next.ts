import type { ObjectRef } from "../api/kubernetes.ts";
import { keyOf } from "../api/kubernetes.ts";
import { DEFAULT_SETTINGS } from "../api/settings.ts";
import { messageOf, quote } from "../api/text.ts";
import { formatTime, parseRfc3339 } from "../api/time.ts";
import { adviceOn, secondsFirstHint } from "../schedule/advice.ts";
import { firstTicks } from "../schedule/catch-up.ts";
import { usesHash } from "../schedule/expression.ts";
import { compileExpression, compileTimetable } from "../schedule/timetable.ts";
import { type Zone, zoneNamed } from "../schedule/zone.ts";
import { say, warn } from "./terminal.ts";

export interface NextFlags {
  readonly timezone: string;
  readonly from?: string;
  readonly count: number;
  readonly name?: Required<ObjectRef>;
  readonly output?: "json";
}

function localTime(tickMs: number, zone: Zone): string {
  const offsetMs = zone.offsetMs(tickMs);
  const reading = new Date(tickMs + offsetMs);
  const offset = `${offsetMs < 0 ? "-" : "+"}${formatTime(Math.abs(offsetMs)).slice(11, 16)}`;
  return `${reading.toUTCString().slice(0, 3)} ${reading.toISOString().slice(0, 19).replace("T", " ")} ${offset}`;
}

export function next(expression: string, { timezone, from, count, name, output }: NextFlags): void {
  const { cron: settings } = DEFAULT_SETTINGS;
  const fromMs = from === undefined ? Date.now() : parseRfc3339(from);
  if (fromMs === undefined)
    throw new Error(
      `--from ${quote(from ?? "")} is not an RFC 3339 time; write it as 2030-01-31T09:00:00Z`,
    );
  const key = name ? keyOf(name) : "default/example";
  const zone = zoneNamed(timezone || "UTC");
  try {
    compileExpression(expression, settings, key);
  } catch (error) {
    throw new Error(
      `expression: ${messageOf(error)}${secondsFirstHint(expression, settings, key)}`,
      { cause: error },
    );
  }
  const ticks = firstTicks(
    compileTimetable({ cron: { expression, timezone } }, settings, key),
    fromMs,
    Infinity,
    count,
  );
  const advice = adviceOn(expression, settings, key);
  if (advice !== undefined) warn(advice);
  if (!name && usesHash(expression, settings))
    warn(`H depends on the JobConfig; this is for ${key}, so pass --name NAMESPACE/NAME`);
  if (ticks.length === 0) warn("this expression never fires after that time");
  if (output === "json") say(JSON.stringify(ticks.map(formatTime)));
  else for (const tickMs of ticks) say(`${formatTime(tickMs)}  ${localTime(tickMs, zone)}`);
}
