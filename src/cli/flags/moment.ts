import { quote } from "../../api/text.ts";
import { parseDay, parseRfc3339 } from "../../api/time.ts";
import { parseDurationMs } from "../../triggers/values.ts";

export interface MomentFlags {
  readonly at?: string;
  readonly after?: string;
}

/** The time that `--at` or `--after` names. */
export function momentOf({ at, after }: MomentFlags, nowMs: number): number | undefined {
  if (after !== undefined) {
    const ms = /^0$|\D$/.test(after) ? parseDurationMs(after) : undefined;
    if (ms === undefined || ms > 1e13)
      throw new Error(`--after ${quote(after)} is not a duration; write it as 90s or 1h30m`);
    return nowMs + ms;
  }
  if (at === undefined) return undefined;
  const ms = parseRfc3339(at);
  if (ms === undefined)
    throw new Error(`--at ${quote(at)} is not an RFC 3339 time; write it as 2030-01-31T09:00:00Z`);
  if (ms < nowMs - 1000)
    throw new Error(`--at ${quote(at)} has passed; give a later time, or leave it out`);
  return ms;
}

export interface PeriodFlags {
  readonly since?: string;
  readonly until?: string;
}

function boundOf(flag: "--since" | "--until", text: string, nowMs: number): number {
  if (parseDay(text) !== undefined)
    return new Date(`${text}T${flag === "--since" ? "00" : "24"}:00:00`).getTime();
  const inHours = text.replace(/^([\d.]+)d/, (_, days: string) => `${Number(days) * 24}h`);
  const agoMs = /\D$/.test(text) ? parseDurationMs(inHours) : undefined;
  const ms = agoMs === undefined ? parseRfc3339(text) : nowMs - agoMs;
  if (ms !== undefined) return ms;
  throw new Error(
    `${flag} ${quote(text)} is not a duration or a time; write it as 90m, 2d, 2030-01-31 or 2030-01-31T09:00:00Z`,
  );
}

/** The times that `--since` and `--until` name. A date is this computer's, and is included in full. */
export function periodOf(
  { since, until }: PeriodFlags,
  nowMs: number,
): { sinceMs?: number; untilMs?: number } {
  const sinceMs = since === undefined ? undefined : boundOf("--since", since, nowMs);
  const untilMs = until === undefined ? undefined : boundOf("--until", until, nowMs);
  if ((sinceMs ?? -Infinity) >= (untilMs ?? Infinity))
    throw new Error("--since is not before --until, so nothing lies between them; swap them");
  return { sinceMs, untilMs };
}
