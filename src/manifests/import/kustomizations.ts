/** What to say when the files of an import are a kustomization's input, and not its result. */
import { existsSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Diagnostic } from "../read.ts";
import type { ImportOptions } from "./import.ts";

const NAMES = ["kustomization.yaml", "kustomization.yml", "Kustomization"];
const IN_PLACE =
  "add Tenpu's component (integrations/kustomize), and aim the CronJob's patches at the JobConfig";

function kustomizationIn(folder: string): string | undefined {
  return NAMES.map((name) => join(folder, name)).find((file) => existsSync(file));
}

function hasComponents(file: string): boolean {
  try {
    return /^(components|configurations)\s*:/m.test(readFileSync(file, "utf8"));
  } catch {
    // The import does not need this file, so one that cannot be read only costs a needless warning.
    return false;
  }
}

function explain(path: string, { strict, filter }: ImportOptions): Diagnostic | undefined {
  const stats = path !== "-" && existsSync(path) ? statSync(path) : undefined;
  const folder = stats?.isDirectory() ? path : dirname(path);
  const file = stats && kustomizationIn(folder);
  if (!file) return undefined;
  if (folder === path || NAMES.includes(basename(path)))
    return {
      severity: strict || filter ? "error" : "warning",
      file,
      message: `is a kustomization, which the import does not build; run: kubectl kustomize ${folder} | tenpu import --filter`,
    };
  if (hasComponents(file)) return undefined;
  const message = `its generated names, labels and patches will not reach a JobConfig's pod; ${IN_PLACE}`;
  return { severity: "warning", file, message };
}

/** `read` is what reading `paths` gave. Advice on a kustomization replaces what that says of it. */
export function withKustomizationAdvice(
  read: readonly Diagnostic[],
  paths: readonly string[],
  options: ImportOptions,
): Diagnostic[] {
  const advice = new Map<string, Diagnostic>();
  for (const each of paths.flatMap((path) => explain(path, options) ?? [])) {
    const refused = read.some(({ file, severity }) => file === each.file && severity === "error");
    if (advice.get(each.file)?.severity !== "error")
      advice.set(each.file, refused ? { ...each, severity: "error" } : each);
  }
  return [...advice.values(), ...read.filter(({ file }) => !advice.has(file))];
}
