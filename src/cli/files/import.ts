import { importManifests } from "../../manifests/import/import.ts";
import { readManifests } from "../../manifests/read.ts";
import type { LiveImportFlags } from "./import/from-cluster.ts";
import { printImport } from "./import/output.ts";

export interface ImportFlags extends LiveImportFlags {
  readonly filename?: string[];
  readonly fromCluster?: boolean;
}

export async function importCommand(names: readonly string[], flags: ImportFlags): Promise<void> {
  if (flags.fromCluster) return (await import("./import/from-cluster.ts")).importLive(names, flags);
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
