/** The `log` subresource: which log is meant, and which of its lines. See RunLogQuery. */
import { defaultContainer } from "../../api/job.ts";
import { type ArchivedLog, jobOfRun, type Run } from "../../api/run.ts";
import { quote } from "../../api/text.ts";
import { Failure } from "../../kube/failure.ts";
import { type KeptLog, textOf } from "../log.ts";
import { countIn, flagIn } from "./parameters.ts";

const NEWLINE = 10;

/** Throws Failure, with the reason that there is no such log. */
export function chooseLog(run: Run, query: URLSearchParams): ArchivedLog {
  const [job, logs = []] = [jobOfRun(run), run.status.logs];
  const missing = (why: string): Failure =>
    new Failure(404, `run ${quote(run.metadata.name)} has no such log: ${why}`);
  if (!job || logs.length === 0) throw missing(job ? "its Job had no pod" : "its tick was skipped");
  const narrowed = (
    among: ArchivedLog[],
    field: "pod" | "container",
    name: string | undefined,
  ): ArchivedLog[] => {
    const chosen = among.filter((log) => log[field] === (name ?? log[field]));
    if (chosen.length > 0) return chosen;
    const names = [...new Set(among.map((log) => quote(log[field])))].slice(-10).join(", ");
    throw missing(`it has no ${field} ${quote(name ?? "")}; choose one of ${names}`);
  };
  const ofPod = narrowed(logs, "pod", query.get("pod") || undefined);
  const ofContainer = narrowed(ofPod, "container", query.get("container") || defaultContainer(job));
  const { pod } =
    ofContainer.findLast(({ bytes }) => bytes !== undefined) ?? ofContainer.at(-1) ?? {};
  const restarts = ofContainer.filter((log) => log.pod === pod);
  const wanted =
    countIn(query, "restartCount") ??
    (restarts.at(-1)?.restartCount ?? 0) - Number(flagIn(query, "previous"));
  // One entry stands for all the restarts in a row whose logs are lost.
  const log = restarts.findLast(
    ({ restartCount, bytes }) =>
      restartCount === wanted || (restartCount < wanted && bytes === undefined),
  );
  if (!log) throw missing("the container was not restarted that often");
  if (log.bytes === undefined) throw missing(log.message ?? "it was not kept");
  return log;
}

function linesWith(text: Buffer, wanted: string): Buffer {
  const [found, needle] = [Buffer.alloc(text.length + 1), Buffer.from(wanted)];
  let size = 0;
  for (let from = 0, at; (at = text.indexOf(needle, from)) >= 0;) {
    const start = at === 0 ? 0 : text.lastIndexOf(NEWLINE, at - 1) + 1;
    const end = text.indexOf(NEWLINE, at);
    size += text.copy(found, size, start, end < 0 ? text.length : end);
    found[size++] = NEWLINE;
    from = end < 0 ? text.length : end + 1;
  }
  return found.subarray(0, size);
}

function lastLines(text: Buffer, count: number): Buffer {
  let start = text.length;
  for (let lines = 0; lines < count && start > 0; lines++)
    start = start < 2 ? 0 : text.lastIndexOf(NEWLINE, start - 2) + 1;
  return text.subarray(start);
}

/** Throws Failure. */
export function selectText(log: KeptLog, query: URLSearchParams): Buffer {
  const [grep, tailLines, limitBytes] = [
    query.get("grep"),
    countIn(query, "tailLines"),
    countIn(query, "limitBytes"),
  ];
  const parts = (): Buffer[] =>
    log.cutBytes || log.rotated ? [log.start, log.end] : [textOf(log)];
  const text = grep ? Buffer.concat(parts().map((part) => linesWith(part, grep))) : textOf(log);
  return (tailLines === undefined ? text : lastLines(text, tailLines)).subarray(
    0,
    limitBytes || undefined,
  );
}
