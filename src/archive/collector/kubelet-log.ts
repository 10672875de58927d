/** Reads a container's log through the API server. */
import { PODS } from "../../api/kubernetes.ts";
import { timeMs } from "../../api/time.ts";
import type { KubeClient } from "../../kube/client.ts";
import type { Cancel, Clock } from "../../kube/clock.ts";
import { readText } from "../../kube/transport.ts";
import type { ContainerRun } from "./container-runs.ts";
import type { Spool } from "./spool.ts";

const SILENCE_MS = 30_000;
/** How often a kubelet looks for logs to rotate, by default. */
const ROTATION_CHECK_MS = 10_000;

/** The kubelet has sent its status line before it looks for the log, so it adds a failure to the text. */
const KUBELET_ERROR =
  /(?<=^|\n)(?:unable to retrieve container logs for \w+:\/\/\w+|failed to (?:try resolving symlinks in path|open log file|watch file|read log file) "[^\n]*|failed to create fsnotify watcher: [^\n]*|rpc error: code = \w+ desc = [^\n]*)$/;

export interface LogSource {
  readonly client: KubeClient;
  readonly clock: Clock;
}

/** The kubelet's words at the end of what was read, or "" if there are none. */
export function kubeletErrorIn(spool: Spool): string {
  return KUBELET_ERROR.exec(spool.last(1024).toString("latin1"))?.[0] ?? "";
}

/** Rejects with ApiError if it is refused, and with another error if it is cut short. */
export async function readLog(
  { client, clock }: LogSource,
  { namespace, pod: name, container, previous }: ContainerRun,
  { follow, signal }: { follow: boolean; signal: AbortSignal },
  onChunk: (chunk: Buffer) => void,
): Promise<void> {
  const query = { container, previous: previous || undefined, follow: follow || undefined };
  const chunks = (await client.stream(PODS, { namespace, name }, "log", query))[
    Symbol.asyncIterator
  ]();
  const stop = (): void => void chunks.return?.();
  let cancel: Cancel | undefined;
  signal.addEventListener("abort", stop);
  try {
    for (;;) {
      signal.throwIfAborted();
      cancel?.();
      cancel = follow ? undefined : clock.after(SILENCE_MS, stop);
      const next = await chunks.next();
      if (next.done) return;
      onChunk(Buffer.isBuffer(next.value) ? next.value : Buffer.from(next.value));
    }
  } finally {
    cancel?.();
    signal.removeEventListener("abort", stop);
    stop();
  }
}

/** For a log that was first read late. Nothing tells a rotated log from one that began in silence. */
export async function doubtAboutStart(
  { client, clock }: LogSource,
  run: ContainerRun,
): Promise<string | undefined> {
  const { namespace, pod: name, container, previous, startMs = Infinity } = run;
  if (clock.nowMs() - startMs <= ROTATION_CHECK_MS) return undefined;
  const query = { container, previous: previous || undefined, timestamps: true, limitBytes: 40 };
  const text = await client
    .stream(PODS, { namespace, name }, "log", query)
    .then(readText)
    .catch(() => "");
  const afterMs = (timeMs(/^\d{4}-\S+/.exec(text)?.[0]) ?? 0) - startMs;
  if (afterMs <= ROTATION_CHECK_MS) return undefined;
  const begins = `the log begins ${Math.round(afterMs / 1000)} s after the container started`;
  return `${begins}, and the archive was not reading it then; if the kubelet had rotated it, its start is missing`;
}
