import { importManifests } from "../../manifests/import/import.ts";
import { withKustomizationAdvice } from "../../manifests/import/kustomizations.ts";
import { readManifests } from "../../manifests/read.ts";
import type { LiveImportFlags } from "./import/from-cluster.ts";
import { printImport } from "./import/output.ts";

export interface ImportFlags extends LiveImportFlags {
  readonly filename?: string[];
  readonly filter?: boolean;
  readonly fromCluster?: boolean;
}

export async function importCommand(names: readonly string[], flags: ImportFlags): Promise<void> {
  if (flags.fromCluster) return (await import("./import/from-cluster.ts")).importLive(names, flags);
  const { filter = false, strict = false } = flags;
  const paths = flags.filename ?? (filter && !process.stdin.isTTY ? ["-"] : undefined);
  if (!paths)
    throw new Error(
      filter
        ? "pipe manifests into --filter, or give -f with a file or a folder"
        : "give -f with a file, a folder or -, or else --from-cluster",
    );
  if (flags.apply || names.length > 0)
    throw new Error(
      "--apply and names need --from-cluster; pipe a file's JobConfigs to kubectl apply",
    );
  const options = { strict, filter, nowMs: Date.now() };
  const { manifests, diagnostics, files } = await readManifests(paths, process.stdin);
  const imported = importManifests(manifests, options);
  const all = [...withKustomizationAdvice(diagnostics, paths, options), ...imported.diagnostics];
  printImport({ ...imported, diagnostics: all }, filter ? files : undefined);
}
