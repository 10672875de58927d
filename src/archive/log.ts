/** What is kept of a container's log: its start and its end. */

export interface KeptLog {
  readonly start: Buffer;
  readonly end: Buffer;
  /** Known to have lain between the two. */
  readonly cutBytes: number;
  /** The kubelet rotated the log while nobody read it, so more than `cutBytes` may be missing. */
  readonly rotated: boolean;
}

/** This much of a log is compared to recognise a place in it. */
const SAMPLE_BYTES = 2048;

const sizeOf = ({ start, end, cutBytes }: KeptLog): number => start.length + cutBytes + end.length;

const isWhole = ({ cutBytes, rotated }: Pick<KeptLog, "cutBytes" | "rotated">): boolean =>
  cutBytes === 0 && !rotated;

/** As much of the end as is unbroken. */
function lastPartOf(log: KeptLog): Buffer {
  return isWhole(log) ? Buffer.concat([log.start, log.end]) : log.end;
}

function extended(log: KeptLog, more: Buffer, halfBytes: number): KeptLog {
  const room = isWhole(log) && log.end.length === 0 ? Math.max(0, halfBytes - log.start.length) : 0;
  const rest = Buffer.concat([log.end, more.subarray(room)]);
  const end = rest.subarray(-halfBytes);
  const start = Buffer.concat([log.start, more.subarray(0, room)]);
  return { ...log, start, end, cutBytes: log.cutBytes + rest.length - end.length };
}

/**
 * Joins two readings of one log. The kubelet serves only the file since the last rotation, so the
 * later one may hold all of the earlier, or overlap it, or begin after a gap.
 */
export function joined(earlier: KeptLog, later: KeptLog, maxBytes: number): KeptLog {
  const first = earlier.start.subarray(0, SAMPLE_BYTES);
  const sameStart = later.start.subarray(0, first.length).equals(first);
  if (sameStart && !earlier.rotated && sizeOf(later) >= sizeOf(earlier)) return later;
  const [known, fresh, halfBytes] = [
    lastPartOf(earlier),
    lastPartOf(later),
    Math.ceil(maxBytes / 2),
  ];
  if (fresh.length === 0 || known.subarray(-fresh.length).equals(fresh)) return earlier;
  const last = known.subarray(-SAMPLE_BYTES);
  const at = fresh.lastIndexOf(last);
  if (at >= 0) return extended(earlier, fresh.subarray(at + last.length), halfBytes);
  // The file began within the part that was compared.
  for (let overlap = Math.min(last.length, fresh.length); overlap >= 64; overlap--)
    if (last.subarray(-overlap).equals(fresh.subarray(0, overlap)))
      return extended(earlier, fresh.subarray(overlap), halfBytes);
  const end = fresh.subarray(-halfBytes);
  const cutBytes = Math.max(earlier.cutBytes + earlier.end.length, sizeOf(later) - end.length);
  return { start: earlier.start, end, cutBytes, rotated: true };
}

/** Undefined if nothing was cut. */
export function describeCut(log: Pick<KeptLog, "cutBytes" | "rotated">): string | undefined {
  if (isWhole(log)) return undefined;
  if (!log.rotated)
    return `${log.cutBytes} bytes were cut from the middle of the log, to fit the archive's limit`;
  return "part of the middle of the log is missing, since the kubelet rotated it while the archive was not reading";
}

/** With a line where it was cut. */
export function textOf(log: KeptLog): Buffer {
  const cut = describeCut(log);
  const notice = cut ? `${log.start.at(-1) === 10 ? "" : "\n"}[tenpu: ${cut}]\n` : "";
  return Buffer.concat([log.start, Buffer.from(notice), log.end]);
}
