import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { valueAt } from "../../../api/json.ts";
import { messageOf } from "../../../api/text.ts";
import { parseYaml } from "../../../api/yaml.ts";

/** Whether the file is missing, empty, or a kubeconfig that holds only an earlier local run. */
function isReplaceable(file: string): boolean {
  try {
    const documents = parseYaml(readFileSync(file, "utf8"));
    const clusters = valueAt(documents[0]?.value, ["clusters"]);
    return (
      documents.length === 0 ||
      (valueAt(clusters, ["length"]) === 1 && valueAt(clusters, [0, "name"]) === "tenpu-local")
    );
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ENOENT";
  }
}

/** Writes a file that only this user can read, and removes it when the process ends. */
export function writeKubeconfig(text: string, wanted: string | undefined): string {
  const folder = wanted === undefined ? mkdtempSync(join(tmpdir(), "tenpu-local-")) : undefined;
  const file = resolve(folder ?? "", wanted ?? "kubeconfig");
  if (!isReplaceable(file))
    throw new Error(
      `${file} exists and is not from tenpu local; give --kubeconfig-out another path`,
    );
  try {
    // Made anew, since writing into an existing file would keep its permissions.
    rmSync(file, { force: true });
    writeFileSync(file, text, { mode: 0o600, flag: "wx" });
  } catch (error) {
    throw new Error(`cannot write the kubeconfig: ${messageOf(error)}`, { cause: error });
  }
  process.on("exit", () => rmSync(folder ?? file, { recursive: true, force: true }));
  return file;
}
