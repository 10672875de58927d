import { plural } from "../../../api/text.ts";
import type { Imported } from "../../../manifests/import/import.ts";
import { renderFiltered, renderJobConfigs } from "../../../manifests/import/render.ts";
import type { SourceFile } from "../../../manifests/read.ts";
import { remark, report } from "../../output/terminal.ts";

/** Returns whether all went well. */
export function summarizeImport(imported: Imported): boolean {
  const { options, converted, diagnostics, passedOver } = imported;
  const reported = report(diagnostics);
  const empty = options.strict && reported === 0 && converted.length === 0;
  if (empty)
    remark("error: found no CronJob or ScaledJob to convert; check the input, or drop --strict");
  const errors = reported + Number(empty);
  const others = [...passedOver].map(([kind, count]) => `${count} ${kind}`).join(", ");
  const passed = options.filter ? "passed through" : "passed over";
  remark(
    `Converted ${plural(converted.length, "object")}: ${plural(errors, "error")}, ${plural(diagnostics.length - reported, "warning")}${others && `; ${passed} ${others}`}`,
  );
  if (errors > 0) process.exitCode = 1;
  return errors === 0;
}

/**
 * With `files`, prints all that they hold. Nothing is printed after an error, so that a pipe to
 * kubectl cannot apply a part.
 */
export function printImport(imported: Imported, files?: readonly SourceFile[]): void {
  if (!summarizeImport(imported)) return;
  const { converted } = imported;
  process.stdout.write(files ? renderFiltered(files, converted) : renderJobConfigs(converted));
}
