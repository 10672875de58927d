import { Counter, Gauge, Registry } from "prom-client";

export function archiveMetrics(database: { readonly up: boolean }): {
  registry: Registry;
  leader: Gauge;
  stored: Counter<"kind">;
} {
  const registers = [new Registry()] as [Registry];
  new Gauge({
    name: "tenpu_archive_database_up",
    help: "1 while the archive's database answers.",
    registers,
    collect(): void {
      this.set(Number(database.up));
    },
  });
  return {
    registry: registers[0],
    leader: new Gauge({
      name: "tenpu_archive_leader",
      help: "1 on the replica that collects.",
      registers,
    }),
    stored: new Counter({
      name: "tenpu_archive_stored_total",
      help: "What the archive has stored: a Job, a SkippedTick, a Log, or the reason for a MissingLog.",
      labelNames: ["kind"],
      registers,
    }),
  };
}
