import { expect, onTestFinished } from "vitest";
import { runWorker } from "../../packages/worker/src/index.ts";
import type { postgres } from "./postgres.ts";
import { eventually } from "./processes.ts";

/** The state and attempts of all work. */
export const WORK = "SELECT array_agg(state || ' ' || attempts ORDER BY id) FROM worker_queue";

const SHORT_TIMES = {
  intervalSeconds: 0.2,
  deadAfterSeconds: 2,
  graceSeconds: 0.5,
  retryDelaySeconds: 0.05,
};

export function poolOf(db: ReturnType<typeof postgres>) {
  const is = (query: string, expected: unknown) =>
    eventually(async () => expect(await db.value(query)).toEqual(expected));

  /** A worker that ends with the test. Its work lasts until `release`, whatever its signal says. */
  function start(more: object = {}, run = runWorker) {
    const [stop, lines, begun] = [new AbortController(), [] as string[], [] as any[]];
    let release = () => {};
    const released = new Promise<void>((resolve) => (release = resolve));
    const handle = (work: any) => (begun.push(work), released.then(() => work.payload));
    const ended = run({
      database: db.url,
      capacity: 2,
      signal: stop.signal,
      log: (line) => lines.push(line),
      handle,
      ...SHORT_TIMES,
      ...more,
    }).catch((error) => error);
    onTestFinished(async () => void (stop.abort(), release(), await ended));
    return {
      lines,
      begun,
      ended,
      release,
      stop: () => stop.abort(),
      reaches: (state: string) => eventually(() => expect(lines).toContain(state)),
    };
  }

  return { is, start };
}
