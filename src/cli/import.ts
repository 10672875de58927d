import { plural } from "../api/text.ts";
import { type Imported, importManifests } from "../manifests/import/import.ts";
import { readManifests } from "../manifests/read.ts";
import type { ClusterFlags } from "./cluster.ts";
import { toYaml } from "../manifests/write.ts";
import { remark, report } from "./terminal.ts";

export interface ImportFlags extends ClusterFlags {
  readonly filename?: string[];
  readonly strict?: boolean;
  readonly fromCluster?: boolean;
  readonly allNamespaces?: boolean;
  readonly selector?: string;
  readonly apply?: boolean;
  readonly yes?: boolean;
}

/** Returns whether all went well. */
export function summarizeImport({ converted, diagnostics, passedOver }: Imported): boolean {
  const errors = report(diagnostics);
  const others = [...passedOver].map(([kind, count]) => `${count} ${kind}`).join(", ");
  remark(
    `Converted ${plural(converted.length, "object")}: ${plural(errors, "error")}, ${plural(diagnostics.length - errors, "warning")}${others && `; passed over ${others}`}`,
  );
  if (errors > 0) process.exitCode = 1;
  return errors === 0;
}

/** Nothing is printed after an error, so that a pipe to kubectl cannot apply a part. */
export function printImport(imported: Imported): void {
  if (summarizeImport(imported))
    process.stdout.write(imported.converted.map(({ config }) => toYaml(config)).join("---\n"));
}

export async function importCommand(names: readonly string[], flags: ImportFlags): Promise<void> {
  if (flags.fromCluster) return (await import("./import-live.ts")).importLive(names, flags);
  if (!flags.filename)
    throw new Error("give -f with a file, a folder or -, or else --from-cluster");
  if (flags.apply || names.length > 0)
    throw new Error(
      "--apply and names need --from-cluster; pipe a file's JobConfigs to kubectl apply",
    );
  const { manifests, diagnostics } = await readManifests(flags.filename, process.stdin);
  const imported = importManifests(manifests, { strict: flags.strict ?? false, nowMs: Date.now() });
  printImport({ ...imported, diagnostics: [...diagnostics, ...imported.diagnostics] });
}
