import { Readable } from "node:stream";
import { checkManifests } from "../../src/manifests/check.ts";
import { readManifests } from "../../src/manifests/read.ts";
import { settingsMap } from "./objects.ts";

export const read = (bytes: string | Buffer) =>
  readManifests(["-"], Readable.from([Buffer.from(bytes)]));

/** What `tenpu validate` finds, each as its line, severity and message. */
export async function messages(text: string | Buffer) {
  const { manifests, diagnostics } = await read(text);
  const options = {
    namespace: "default",
    nowMs: Date.now(),
    settingsSources: [settingsMap({}).metadata],
    selfContained: false,
  };
  return [...diagnostics, ...checkManifests(manifests, options)].map(
    ({ line, severity, message }) => `${line} ${severity} ${message}`,
  );
}
