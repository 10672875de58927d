import { plural } from "../../api/text.ts";
import { checkManifests, isOurs } from "../../manifests/check.ts";
import { readManifests } from "../../manifests/read.ts";
import { FURIKO_SETTINGS, objectRef } from "../flags/parsers.ts";
import { report, say, warn } from "../output/terminal.ts";

export interface ValidateFlags {
  readonly filename: string[];
  readonly namespace: string;
  readonly strict?: boolean;
}

export async function validate({ filename, namespace, strict }: ValidateFlags): Promise<void> {
  const { manifests, diagnostics } = await readManifests(filename, process.stdin);
  const options = {
    namespace,
    nowMs: Date.now(),
    settingsSources: [objectRef(FURIKO_SETTINGS)],
    selfContained: false,
  };
  const all = diagnostics.concat(checkManifests(manifests, options));
  const errors = report(all);
  const checked = manifests.filter(({ object }) => isOurs(object)).length;
  if (checked === 0 && errors === 0) warn("found no JobConfig, Job or Notifier");
  const others =
    manifests.length > checked ? `; passed over ${manifests.length - checked} of other kinds` : "";
  say(
    `Checked ${plural(checked, "object")}: ${plural(errors, "error")}, ${plural(all.length - errors, "warning")}${others}`,
  );
  process.exitCode = (strict ? all.length : errors) > 0 ? 1 : 0;
}
