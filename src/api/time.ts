/** Kubernetes timestamps: RFC 3339, in UTC, in whole seconds. */

export function formatTime(ms: number): string {
  return `${new Date(ms).toISOString().slice(0, -5)}Z`;
}

/** Milliseconds of a stored timestamp. Absent, null and unreadable ones give undefined. */
export function timeMs(text: string | null | undefined): number | undefined {
  const ms = text ? Date.parse(text) : NaN;
  return Number.isNaN(ms) ? undefined : ms;
}

/** The latest of some stored timestamps. */
export function latestTime(times: readonly (string | undefined)[]): string | undefined {
  let latest: string | undefined;
  for (const time of times) {
    if (time && (latest === undefined || Date.parse(time) > Date.parse(latest))) latest = time;
  }
  return latest;
}

const RFC_3339 = /^(\d{4}-\d\d-\d\d)T([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;

/** Reads a time that a person wrote. Unlike `Date.parse`, it takes 30 February for a mistake. */
export function parseRfc3339(text: string): number | undefined {
  const day = RFC_3339.exec(text)?.[1];
  const dayMs = timeMs(day);
  if (day === undefined || dayMs === undefined) return undefined;
  return formatTime(dayMs).startsWith(day) ? timeMs(text) : undefined;
}

/** A date such as 2030-12-25, as days since 1970. */
export function parseDay(text: string): number | undefined {
  const ms = parseRfc3339(`${text}T00:00:00Z`);
  return ms === undefined ? undefined : ms / 86_400_000;
}

/** A span as kubectl shows an age: 90s, 5m, 3h, 12d. */
export function formatAge(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  if (seconds < 120) return `${seconds}s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)}m`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)}h` : `${Math.floor(seconds / 86_400)}d`;
}

/** RFC 3339, as a clock with that offset from UTC reads. */
export function formatTimeAt(ms: number, offsetMs: number): string {
  // RFC 3339 cannot write the offsets with seconds that some zones once had.
  if (offsetMs === 0 || offsetMs % 60_000 !== 0) return formatTime(ms);
  const offset = `${offsetMs < 0 ? "-" : "+"}${formatTime(Math.abs(offsetMs)).slice(11, 16)}`;
  return formatTime(ms + offsetMs).replace("Z", offset);
}
