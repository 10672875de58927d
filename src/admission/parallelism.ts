import type { ParallelIndex, Parallelism } from "../api/job-template.ts";
import { LIMITS } from "../api/limits.ts";
import { type Finding, type Path, repeatsIn, when } from "./findings.ts";

/** Without expanding them, which a matrix could make costly. */
export function countIndexes(parallelism: Parallelism | undefined): number {
  if (!parallelism) return 1;
  const { withCount, withKeys = [], withMatrix = {} } = parallelism;
  const axes = Object.values(withMatrix);
  if (withCount !== undefined) return withCount;
  return axes.length > 0 ? axes.reduce((size, axis) => size * axis.length, 1) : withKeys.length;
}

/** In order: a matrix has its keys sorted, and the last changes fastest. */
export function indexesOf(parallelism: Parallelism | undefined): ParallelIndex[] {
  const { withCount, withKeys = [], withMatrix = {} } = parallelism ?? { withCount: 1 };
  if (withCount !== undefined) {
    return Array.from({ length: withCount }, (_, indexNumber) => ({ indexNumber }));
  }
  const keys = Object.keys(withMatrix).sort();
  if (keys.length === 0) return [...new Set(withKeys)].map((indexKey) => ({ indexKey }));
  let rows: [string, string][][] = [[]];
  for (const key of keys) {
    const values = [...new Set(withMatrix[key])];
    rows = rows.flatMap((row) => values.map((value): [string, string][] => [...row, [key, value]]));
  }
  return rows.map((row) => ({ matrixValues: Object.fromEntries(row) }));
}

function checkRepeats(path: Path, values: readonly string[]): Finding[] {
  return repeatsIn(values).map((i) => ({
    path: [...path, i],
    message: "is listed twice; keep one",
  }));
}

/** What the indexes weigh as JSON. Status holds each of them twice. */
function weigh({ withKeys = [], withMatrix = {} }: Parallelism, count: number): number {
  const bytes = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));
  return Object.entries(withMatrix).reduce(
    (sum, [key, values]) => sum + count * (bytes(key) + bytes(values) / values.length),
    bytes(withKeys),
  );
}

export function checkParallelism(parallelism: Parallelism): Finding[] {
  const { withCount, withKeys = [], withMatrix = {} } = parallelism;
  const axes = Object.entries(withMatrix);
  const forms = [withCount !== undefined, withKeys.length > 0, axes.length > 0].filter(Boolean);
  if (forms.length !== 1)
    return when(true, [], "set exactly one of withCount, withKeys and withMatrix");
  const count = countIndexes(parallelism);
  const { indexes, indexBytes } = LIMITS;
  if (count > indexes.max) {
    return when(true, [], `the indexes are over the limit of ${indexes.max}; split the work`);
  }
  return [
    ...when(
      weigh(parallelism, count) > indexBytes.max,
      [],
      `the indexes take more than ${indexBytes.max} bytes together; shorten the keys and values`,
    ),
    ...checkRepeats(["withKeys"], withKeys),
    ...axes.flatMap(([key, values]) => [
      ...when(
        !/^[a-z0-9_-]+$/.test(key),
        ["withMatrix", key],
        'the key may hold only lower-case letters, digits, "_" and "-"',
      ),
      ...checkRepeats(["withMatrix", key], values),
    ]),
  ];
}
