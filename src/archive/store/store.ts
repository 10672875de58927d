import type { Runtime } from "../../kube/runtime.ts";
import { Database } from "./database.ts";
import { LogStore } from "./logs.ts";
import { Periods } from "./periods.ts";
import { RunStore } from "./runs.ts";

export interface Store {
  readonly database: Database;
  readonly periods: Periods;
  readonly runs: RunStore;
  readonly logs: LogStore;
}

/** Connects only when it is used. Throws if the URL cannot be read. */
export function storeAt(url: string, retentionDays: number, runtime: Runtime): Store {
  const database = new Database(url, runtime);
  const periods = new Periods(database, runtime.clock, retentionDays);
  const runs = new RunStore(database, periods);
  return { database, periods, runs, logs: new LogStore(database, periods, runtime.clock) };
}
