import { backfillsOf, storedBackfill } from "../../api/backfill.ts";
import type { BackfillStatus } from "../../api/job-config-status.ts";
import type { JobConfig } from "../../api/job-config.ts";
import { didYouMean, plural, quote } from "../../api/text.ts";
import { formatTimeAt } from "../../api/time.ts";
import { sleep } from "../../kube/clock.ts";
import {
  backfillsUnderWay,
  cancelBackfill,
  isOver,
  planBackfill,
  startBackfill,
} from "../../manage/backfill.ts";
import { commandLine } from "../../manage/command-line.ts";
import { findJobConfig, type Session } from "../../manage/session.ts";
import { type ClusterFlags, inCluster } from "../cluster.ts";
import { Table } from "../output/table.ts";
import { say, warn } from "../output/terminal.ts";

const POLL_MS = 500;

export interface BackfillFlags extends ClusterFlags {
  readonly from?: string;
  readonly to?: string;
  readonly parallel: number;
  readonly dryRun?: boolean;
  readonly watch?: string | true;
  readonly cancel?: string | true;
}

function describe(status: BackfillStatus | undefined): string {
  if (!status) return "waiting for the operator";
  const { state, succeeded, failed, active, remaining, message } = status;
  return `${state}: ${succeeded} succeeded, ${failed} failed, ${active} active, ${remaining ?? "?"} remaining${message ? `; ${message}` : ""}`;
}

/** The one that is named, or else the only one under way. */
function choose(config: JobConfig, given: string | true): string {
  const [ids, subject] = [
    [...backfillsOf(config).keys()],
    `JobConfig ${quote(config.metadata.name)}`,
  ];
  const [id, ...others] = given === true ? backfillsUnderWay(config) : [given];
  if (id === undefined) throw new Error(`${subject} has no backfill under way`);
  if (others.length > 0)
    throw new Error(
      `${subject} has several backfills under way; name one of ${[id, ...others].join(", ")}`,
    );
  if (ids.includes(id)) return id;
  throw new Error(
    `${subject} has no backfill ${quote(id)}${didYouMean(id, ids, "; list them by giving no flag")}`,
  );
}

async function watch(session: Session, name: string, id: string): Promise<void> {
  for (let last = ""; ;) {
    const config = await findJobConfig(session, name);
    const status = storedBackfill(config, choose(config, id));
    if (describe(status) !== last) say(describe(status));
    last = describe(status);
    if (isOver(status)) {
      process.exitCode = status?.state === "Completed" && status.failed === 0 ? 0 : 1;
      return;
    }
    await sleep(session.clock, POLL_MS);
  }
}

function list(config: JobConfig): void {
  const rows = [...backfillsOf(config)].map(([id, request]) => [
    id,
    request?.from ?? "",
    request?.to ?? "",
    describe(storedBackfill(config, id)),
  ]);
  if (rows.length > 0) new Table().print([["ID", "FROM", "TO", "PROGRESS"], ...rows]);
  else
    say(`JobConfig ${quote(config.metadata.name)} has no backfill; start one with --from and --to`);
}

async function start(session: Session, config: JobConfig, flags: BackfillFlags): Promise<void> {
  const { from, to, parallel } = flags;
  if (from === undefined || to === undefined)
    throw new Error("a backfill needs both --from and --to");
  const { request, ticks, zone, atOnce, warning } = await planBackfill(session, config, {
    from,
    to,
    parallel,
  });
  const jobs = plural(ticks.filter(({ excluded }) => !excluded).length, "Job");
  if (warning)
    warn(
      `--parallel ${parallel} has no effect${atOnce === 1 ? "" : ` beyond ${atOnce}`}, since ${warning}`,
    );
  if (flags.dryRun) {
    for (const { tickMs, excluded } of ticks)
      say(`${formatTimeAt(tickMs, zone.offsetMs(tickMs))}${excluded ? "  excluded" : ""}`);
    say(`Would run ${jobs}, at most ${atOnce} at a time`);
    return;
  }
  const [id, { name }] = [await startBackfill(session, config, request), config.metadata];
  say(`Backfill ${id} runs ${jobs}, at most ${atOnce} at a time`);
  if (flags.watch) await watch(session, name, id);
  else say(`Follow it with: ${commandLine(session, "tenpu", "backfill", name, "--watch", id)}`);
}

export function backfill(name: string, flags: BackfillFlags): Promise<void> {
  return inCluster(flags, async (session) => {
    const config = await findJobConfig(session, name);
    if (flags.from !== undefined || flags.to !== undefined || flags.dryRun)
      await start(session, config, flags);
    else if (flags.cancel) {
      const id = choose(config, flags.cancel);
      if (storedBackfill(config, id)?.state === "Completed")
        throw new Error(`backfill ${id} has already completed`);
      await cancelBackfill(session, config, id);
      say(`Backfill ${id} cancelled; its Jobs that have started are left to end`);
    } else if (flags.watch) await watch(session, name, choose(config, flags.watch));
    else list(config);
  });
}
