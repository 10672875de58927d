/** How a caller names work, and the condition that follows from it. */
import { joined, type Sql, sql } from "../sql.ts";

export const DEFAULT_POOL = "default";
export const WORK_STATES = ["queued", "running", "done", "failed", "cancelled"] as const;
export type WorkState = (typeof WORK_STATES)[number];

/** Work must match every field that is given. */
export interface WorkSelection {
  readonly id?: string | readonly string[];
  /** Default: "default", or any pool if `id` is given. */
  readonly pool?: string;
  readonly key?: string;
  readonly state?: WorkState | readonly WorkState[];
  readonly finishedBefore?: Date;
}

/** The states that a function takes, and those that it takes when given neither `state` nor `id`. */
export interface StateRule {
  readonly allowed: readonly WorkState[];
  readonly usual: readonly WorkState[];
}

const FIELDS = ["id", "pool", "key", "state", "finishedBefore"];
/** An entry of an index has room for this many characters of any kind. */
const MAX_KEY_LENGTH = 500;

export function checkKey(key: unknown): void {
  if (typeof key !== "string" || !key || key.length > MAX_KEY_LENGTH || key.includes("\0"))
    throw new TypeError(`key must be a text of 1 to ${MAX_KEY_LENGTH} characters, without NUL`);
}

export function checkId(name: string, id: unknown): void {
  if (!/^\d{1,18}$/.test(String(id)))
    throw new TypeError(`${name} must be the ID of a piece of work, as enqueue gives it`);
}

/** A field that is misspelt or undefined would otherwise select more work than was meant. */
function checkFields(selection: unknown): void {
  if (
    typeof selection !== "object" ||
    !selection ||
    Object.prototype.toString.call(selection) !== "[object Object]"
  )
    throw new TypeError('say which work is meant, such as { id } or { pool: "default" }');
  for (const [name, value] of Object.entries(selection)) {
    if (!FIELDS.includes(name))
      throw new TypeError(`work cannot be selected by ${name}; use ${FIELDS.join(", ")}`);
    if (value === undefined || value === null)
      throw new TypeError(`${name} is ${String(value)}; give it a value, or leave it out`);
  }
}

export function conditionOf(selection: WorkSelection, { allowed, usual }: StateRule): Sql {
  checkFields(selection);
  const { id, key, finishedBefore } = selection;
  const ids = id === undefined ? undefined : [id].flat();
  const pool = selection.pool ?? (ids ? undefined : DEFAULT_POOL);
  const states = [selection.state ?? (ids ? allowed : usual)].flat();
  for (const each of ids ?? []) checkId("id", each);
  if (key !== undefined) checkKey(key);
  if (states.some((state) => !allowed.includes(state)))
    throw new TypeError(`state must be among ${allowed.join(", ")}`);
  if (finishedBefore !== undefined && !(finishedBefore instanceof Date && +finishedBefore >= 0))
    throw new TypeError("finishedBefore must be a valid Date");
  const parts = [
    sql`state = ANY(${states})`,
    ids && sql`id = ANY(${ids})`,
    pool !== undefined && sql`pool = ${pool}`,
    key !== undefined && sql`key = ${key}`,
    finishedBefore && sql`finished_at < ${finishedBefore}`,
  ];
  return joined(
    parts.filter((part) => typeof part === "object"),
    " AND ",
  );
}
