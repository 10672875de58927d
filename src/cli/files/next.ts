import { existsSync } from "node:fs";
import type { ObjectRef } from "../../api/kubernetes.ts";
import { keyOf } from "../../api/kubernetes.ts";
import { DEFAULT_SETTINGS } from "../../api/settings.ts";
import { messageOf, quote } from "../../api/text.ts";
import { parseRfc3339 } from "../../api/time.ts";
import { secondsFirstHint } from "../../schedule/advice.ts";
import { usesHash } from "../../schedule/expression.ts";
import { compileExpression } from "../../schedule/timetable.ts";
import type { ClusterFlags } from "../cluster.ts";
import { say, warn } from "../output/terminal.ts";
import { printTicks, type Subject, ticksOf } from "./next/ticks.ts";

export interface NextFlags extends ClusterFlags {
  readonly filename?: string[];
  readonly timezone?: string;
  readonly from?: string;
  readonly count: number;
  readonly name?: Required<ObjectRef>;
  readonly output?: "json";
}

function ofExpression(expression: string, { timezone, name }: NextFlags): Subject {
  const [{ cron: settings }, key] = [DEFAULT_SETTINGS, name ? keyOf(name) : "default/example"];
  try {
    compileExpression(expression, settings, key);
  } catch (error) {
    throw new Error(
      `expression: ${messageOf(error)}${secondsFirstHint(expression, settings, key)}`,
      { cause: error },
    );
  }
  if (!name && usesHash(expression, settings))
    warn(`H depends on the JobConfig; this is for ${key}, so pass --name NAMESPACE/NAME`);
  return { key, settings, schedule: { cron: { expression, timezone } } };
}

async function subjectsOf(given: string | undefined, flags: NextFlags): Promise<Subject[]> {
  const isFile =
    given !== undefined &&
    (given === "-" || /\.(ya?ml|json)$/i.test(given) || (given.includes("/") && existsSync(given)));
  const files = [...(flags.filename ?? []), ...(isFile ? [given] : [])];
  if (given === undefined && files.length === 0)
    throw new Error("give an expression in quotes, a JobConfig's name, or -f with a file");
  if (files.length === 0 && !/^[a-z][a-z0-9.-]*$|^\d+[a-z.-][a-z0-9.-]*$/.test(given ?? ""))
    return [ofExpression(given ?? "", flags)];
  if (flags.timezone !== undefined)
    throw new Error("--timezone is only for an expression; a JobConfig has its own");
  if (files.length > 0)
    return (await import("./next/from-files.ts")).fromFiles(
      files,
      isFile ? undefined : given,
      flags.namespace ?? "default",
    );
  return [await (await import("./next/from-cluster.ts")).fromCluster(given ?? "", flags)];
}

export async function next(given: string | undefined, flags: NextFlags): Promise<void> {
  const { from, count, output } = flags;
  const fromMs = from === undefined ? Date.now() : parseRfc3339(from);
  if (fromMs === undefined)
    throw new Error(
      `--from ${quote(from ?? "")} is not an RFC 3339 time; write it as 2030-01-31T09:00:00Z`,
    );
  const subjects = await subjectsOf(given, flags);
  const lists = subjects.map((subject) => [subject.key, ticksOf(subject, fromMs, count)] as const);
  if (output === "json")
    say(JSON.stringify(lists.length === 1 ? lists[0]?.[1] : Object.fromEntries(lists)));
  else subjects.forEach((subject, i) => printTicks(subject, fromMs, lists[i]?.[1] ?? []));
}
