/** Logs are stored as they become readable, which is before their Job has ended. */
import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import type { Clock } from "../../kube/clock.ts";
import type { KeptLog } from "../log.ts";
import type { Database } from "./database.ts";
import type { Periods } from "./periods.ts";
import { storable } from "./run-row.ts";

/** One run of one container. */
export interface LogId {
  /** The Job's. */
  readonly uid: string;
  readonly pod: string;
  readonly container: string;
  readonly restartCount: number;
}

export interface LogState {
  /** Nothing more will be added. */
  readonly final: boolean;
  /** What is missing, apart from a cut. */
  readonly message?: string | null;
}

export interface LogSummary extends LogId, LogState, Pick<KeptLog, "cutBytes" | "rotated"> {
  /** Null if none of it could be had. */
  readonly bytes: number | null;
}

const IS_LOG = "uid = $1 AND pod = $2 AND container = $3 AND restart_count = $4";
const valuesOf = ({ uid, pod, container, restartCount }: LogId): unknown[] => [
  uid,
  pod,
  container,
  restartCount,
];

export function isSameLog(a: Omit<LogId, "uid">, b: Omit<LogId, "uid">): boolean {
  return a.pod === b.pod && a.container === b.container && a.restartCount === b.restartCount;
}

export class LogStore {
  readonly #database: Database;
  readonly #periods: Periods;
  readonly #clock: Clock;

  constructor(database: Database, periods: Periods, clock: Clock) {
    this.#database = database;
    this.#periods = periods;
    this.#clock = clock;
  }

  /** Those of one Job, or with a whole ID, that one. */
  summaries(of: string | LogId): Promise<LogSummary[]> {
    const [condition, values] =
      typeof of === "string" ? ["uid = $1", [of]] : [IS_LOG, valuesOf(of)];
    return this.#database.query<LogSummary>(
      `SELECT DISTINCT ON (pod, container, restart_count) uid, pod, container, restart_count AS "restartCount",
         bytes, cut_bytes::float8 AS "cutBytes", rotated, final, message
       FROM archive_logs WHERE ${condition} ORDER BY pod, container, restart_count, stored_time DESC`,
      values,
    );
  }

  async get(id: LogId, by: "query" | "read" = "read"): Promise<KeptLog | undefined> {
    type Row = { data: Buffer; start_bytes: number; cut: number; rotated: boolean };
    const [row] = await this.#database[by]<Row>(
      `SELECT data, start_bytes, cut_bytes::float8 AS cut, rotated FROM archive_logs
       WHERE ${IS_LOG} AND data IS NOT NULL ORDER BY stored_time DESC LIMIT 1`,
      valuesOf(id),
    );
    if (!row) return undefined;
    const text = await promisify(gunzip)(row.data);
    const [start, end] = [text.subarray(0, row.start_bytes), text.subarray(row.start_bytes)];
    return { start, end, cutBytes: row.cut, rotated: row.rotated };
  }

  /** Replaces what is stored. */
  async put(id: LogId, log: KeptLog | undefined, { final, message }: LogState): Promise<void> {
    const text = log && Buffer.concat([log.start, log.end]);
    const [data, nowMs] = [text && (await promisify(gzip)(text)), this.#clock.nowMs()];
    await this.#periods.writeAt([nowMs], () =>
      this.#database.query(
        `WITH earlier AS (DELETE FROM archive_logs WHERE ${IS_LOG})
         INSERT INTO archive_logs (uid, pod, container, restart_count, stored_time, bytes, start_bytes, cut_bytes,
           rotated, final, message, data)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)`,
        [
          ...valuesOf(id),
          ...[
            new Date(nowMs),
            text?.length,
            log?.start.length ?? 0,
            log?.cutBytes ?? 0,
            log?.rotated ?? false,
          ],
          ...[final, message && storable(message), data],
        ],
      ),
    );
  }

  /** Leaves its bytes as they are. */
  async finalize(id: LogId, message: string | null | undefined): Promise<void> {
    await this.#database.query(
      `UPDATE archive_logs SET final = true, message = $5 WHERE ${IS_LOG}`,
      [...valuesOf(id), message && storable(message)],
    );
  }

  /** Moves the logs of a Job's earlier attempts into the period of its end, so that they last as long. */
  async keepUntil(uid: string, finishMs: number): Promise<void> {
    await this.#database.query(
      `UPDATE archive_logs SET stored_time = $2 WHERE uid = $1
       AND stored_time < (SELECT start_time FROM archive_periods WHERE start_time <= $2 AND end_time > $2)`,
      [uid, new Date(finishMs)],
    );
  }
}
