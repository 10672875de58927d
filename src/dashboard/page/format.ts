/** Times and numbers as people read them. Clocks have 24 hours, as cron has. */
import type { Tick } from "../protocol.ts";

const formats = new Map<string, Intl.DateTimeFormat>();

function format(ms: number, options: Intl.DateTimeFormatOptions): string {
  const key = JSON.stringify(options);
  const known =
    formats.get(key) ?? new Intl.DateTimeFormat(undefined, { hourCycle: "h23", ...options });
  formats.set(key, known);
  return known.format(ms);
}

const offsetMsAt = (ms: number): number => -new Date(ms).getTimezoneOffset() * 60_000;

function clockOf(ms: number): Intl.DateTimeFormatOptions {
  return {
    hour: "2-digit",
    minute: "2-digit",
    second: ms % 60_000 >= 1000 ? "2-digit" : undefined,
  };
}

export const LOCAL_ZONE = new Intl.DateTimeFormat().resolvedOptions().timeZone;

export function timeOfDay(ms: number): string {
  return format(ms, clockOf(ms));
}

/** For a reading of some zone's clock, which is given as if it were UTC. */
export function clockReading(ms: number, options: Intl.DateTimeFormatOptions): string {
  return format(ms, { ...options, timeZone: "UTC" });
}

/** With as much of the date as differs from today's. */
export function localTime(ms: number, nowMs: number): string {
  const [date, today] = [new Date(ms), new Date(nowMs)];
  if (date.toDateString() === today.toDateString()) return timeOfDay(ms);
  const year = date.getFullYear() === today.getFullYear() ? undefined : "numeric";
  return format(ms, { ...clockOf(ms), month: "short", day: "numeric", year });
}

/** What goes beside the local time: the zone, its clock if that differs, and its date if that does. */
export function zoneTime({ ms, zone, offsetMs }: Tick): string {
  if (offsetMs === offsetMsAt(ms)) return zone;
  const sameDay = new Date(ms + offsetMs).getUTCDate() === new Date(ms).getDate();
  const day = sameDay ? {} : ({ month: "short", day: "numeric" } as const);
  return `${format(ms + offsetMs, { ...clockOf(ms), ...day, timeZone: "UTC" })} ${zone}`;
}

/** Its two largest units. */
export function duration(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const parts = [
    [Math.floor(seconds / 86_400), "d"],
    [Math.floor(seconds / 3600) % 24, "h"],
    [Math.floor(seconds / 60) % 60, "m"],
    [seconds % 60, "s"],
  ] as const;
  const first = parts.findIndex(([count]) => count > 0);
  if (first < 0) return "<1s";
  return parts
    .slice(first, first + 2)
    .flatMap(([count, unit]) => (count > 0 ? `${count}${unit}` : []))
    .join(" ");
}

export function relative(ms: number, nowMs: number): string {
  if (Math.abs(ms - nowMs) < 1000) return "now";
  return ms > nowMs ? `in ${duration(ms - nowMs)}` : `${duration(nowMs - ms)} ago`;
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;
}

/** The value of an input of the type datetime-local. */
export function toInput(ms: number): string {
  return new Date(ms + offsetMsAt(ms)).toISOString().slice(0, 19);
}

/** RFC 3339 with the local offset, so that the date stays the one that was typed. */
export function fromInput(value: string): string {
  const ms = new Date(value).getTime();
  const offsetMs = offsetMsAt(ms);
  return `${toInput(ms)}${offsetMs < 0 ? "-" : "+"}${new Date(Math.abs(offsetMs)).toISOString().slice(11, 16)}`;
}
