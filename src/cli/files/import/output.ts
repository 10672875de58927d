import { plural } from "../../../api/text.ts";
import type { Imported } from "../../../manifests/import/import.ts";
import { toYaml } from "../../../manifests/write.ts";
import { remark, report } from "../../output/terminal.ts";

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
