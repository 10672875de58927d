/** Turns a request for runs into SQL. A user's text only ever becomes a parameter. */
import { RUN_FIELDS, RUN_TIME_BOUNDS } from "../../api/run.ts";
import { quote } from "../../api/text.ts";
import { parseRfc3339 } from "../../api/time.ts";
import { Failure } from "../../kube/failure.ts";
import type { Requirement } from "../../kube/selector.ts";
import { HAS_FAILED } from "./migrations.ts";
import { BRIEF_COLUMNS, storable } from "./run-row.ts";

export const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

export interface RunQuery {
  /** All if absent. */
  readonly namespace?: string;
  /** Only the runs from while the namespace had this UID. */
  readonly namespaceUid?: string;
  readonly fields?: readonly Requirement[];
  readonly labels?: readonly Requirement[];
  /** The last run of the page before. */
  readonly after?: { readonly finishMs: number; readonly uid: string };
  readonly brief?: boolean;
  readonly limit: number;
}

type Bind = (value: unknown) => string;

const COLUMNS = new Map<string, string>(
  Object.entries({
    "metadata.name": "name",
    "metadata.namespace": "namespace",
    "metadata.uid": "uid",
    "spec.jobConfig": "job_config",
    "spec.jobName": "job_name",
    "spec.type": "type",
    "status.result": "result",
    "status.reason": "reason",
  } satisfies Record<(typeof RUN_FIELDS)[number], string>),
);

const BOUNDS = new Map<string, string>(
  Object.entries({
    since: "finish_time >=",
    until: "finish_time <",
    scheduledSince: "scheduled_time >=",
    scheduledUntil: "scheduled_time <",
  } satisfies Record<(typeof RUN_TIME_BOUNDS)[number], string>),
);

function equals(column: string, value: string, bind: Bind): string {
  if (column === "uid" && !UUID.test(value)) return "false";
  const text = bind(storable(value));
  if (column !== "job_name" || value === "") return `${column} = ${text}`;
  // Nearly every run has its Job's name, so only the others have an index of their own.
  return `job_name = ${text} AND (name = ${text} OR (job_name = ${text} AND job_name <> name AND job_name <> ''))`;
}

function fieldCondition({ key, values = [], negated }: Requirement, bind: Bind): string {
  const [column, bound, [value, ...more]] = [COLUMNS.get(key), BOUNDS.get(key), values];
  const refuse = (mend: string): never => {
    throw new Failure(400, `cannot select runs by the field ${quote(key)}: ${mend}`);
  };
  if (!column && !bound && key !== "failed")
    return refuse(`use ${[...RUN_FIELDS, ...RUN_TIME_BOUNDS].join(", ")} or failed`);
  if (value === undefined || more.length > 0) return refuse("give it one value, after =");
  if (column) return `${negated ? "NOT " : ""}(${equals(column, value, bind)})`;
  if (!bound) {
    if (value !== "true" && value !== "false") return refuse("write failed=true or failed=false");
    return (value === "true") === negated ? `NOT (${HAS_FAILED})` : HAS_FAILED;
  }
  const ms = negated ? undefined : parseRfc3339(value);
  return ms === undefined
    ? refuse(`write it as ${key}=2030-01-31T09:00:00Z`)
    : `${bound} ${bind(new Date(ms))}`;
}

function labelCondition({ key, values, negated }: Requirement, bind: Bind): string {
  const value = `labels ->> ${bind(key)}::text`;
  const test = values
    ? `${value} = ANY(${bind(values.map(storable))}::text[])`
    : `${value} IS NOT NULL`;
  return `(${test}) IS ${negated ? "NOT " : ""}TRUE`;
}

/** Throws Failure. */
export function sqlOf(
  query: RunQuery,
  keptSinceMs: number,
): [text: string, values: unknown[], settings: string] {
  const { namespace, namespaceUid, fields = [], labels = [], after, brief, limit } = query;
  const values: unknown[] = [];
  const bind: Bind = (value) => `$${values.push(value)}`;
  const lastTime = after && bind(new Date(after.finishMs));
  const conditions = [
    `finish_time >= ${bind(new Date(keptSinceMs))}`,
    namespace !== undefined && `namespace = ${bind(storable(namespace))}`,
    namespaceUid !== undefined && `namespace_uid = ${bind(namespaceUid)}`,
    // The first half, though implied, is what leaves out the newer partitions.
    lastTime &&
      `finish_time <= ${lastTime} AND (finish_time, uid) < (${lastTime}, ${bind(after.uid)})`,
    ...fields.map((each) => fieldCondition(each, bind)),
    ...labels.map((each) => labelCondition(each, bind)),
  ];
  const named = fields.some(
    ({ key, values, negated }) => !negated && values?.[0] && /\.(name|jobName|uid)$/.test(key),
  );
  const text = `SELECT ${BRIEF_COLUMNS}${brief ? "" : ", details"} FROM archive_runs
    WHERE ${conditions.filter(Boolean).join(" AND ")} ORDER BY finish_time DESC, uid DESC LIMIT ${bind(limit)}`;
  // The planner takes a namespace, its UID and a JobConfig for unrelated, expects far too few rows,
  // and would sort them all. Reading an index in order stops at the end of the page.
  return [text, values, named ? "" : "SET LOCAL enable_sort = off"];
}
