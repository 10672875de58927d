/** The tables in docs/metrics.md, from the metrics that the operator registers. */
import { archiveMetrics } from "../../src/operator/archive-metrics.ts";
import { Metrics } from "../../src/operator/metrics.ts";
import { Operator } from "../../src/operator/operator.ts";
import { alignedTable, code, plain, withParts } from "./markdown.ts";

/** prom-client's types leave out the labels, and give the type as a number. */
interface Registered {
  readonly name: string;
  readonly help: string;
  readonly type: string;
  readonly labelNames: readonly string[];
}

function registered(): Registered[] {
  const metrics = new Metrics();
  const lease = { ref: { namespace: "", name: "" }, identity: "", durationSeconds: 0 };
  // The gauges read the operator only when they are scraped, so a blank one will do.
  metrics.watch(Object.create(Operator.prototype) as Operator, lease, true);
  const registries = [metrics.registry, archiveMetrics({ up: false }).registry];
  return registries.flatMap((each) => each.getMetricsAsArray() as unknown as Registered[]);
}

function partOf({ name, labelNames }: Registered): string {
  if (name.startsWith("furiko_")) return "furiko";
  if (name.startsWith("tenpu_archive_")) return "archive";
  const narrowestFirst = ["jobconfig", "notifier", "group", "namespace"];
  return narrowestFirst.find((label) => labelNames.includes(label)) ?? "operator";
}

export function withMetricTables(page: string): string {
  const parts = new Map<string, string[][]>();
  for (const metric of registered().sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const { name, type, labelNames, help } = metric;
    const rows = parts.get(partOf(metric)) ?? [["Metric", "Type", "Labels", "Meaning"]];
    const row = [code(name), type, labelNames.map(code).join(", "), plain(help)];
    parts.set(partOf(metric), [...rows, row]);
  }
  return withParts(
    page,
    [...parts].map(([name, rows]) => [name, alignedTable(rows)]),
  );
}
