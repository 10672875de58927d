/** Reads one key of a settings ConfigMap or Secret. */
import { isObject, type JsonObject } from "../api/json.ts";
import { type Settings, settingsSchemas } from "../api/settings.ts";
import { parseYaml, YamlError } from "../api/yaml.ts";
import { zoneNamed } from "../schedule/zone.ts";
import { summarize } from "./findings.ts";
import { checkShape } from "./shape.ts";

/** Furiko wants a Secret's values encoded twice; both that and the usual once are read. */
export function decodeSecretValue(value: string): string {
  const text = Buffer.from(value, "base64").toString();
  return /^[A-Za-z0-9+/=\s]+$/.test(text) ? Buffer.from(text, "base64").toString() : text;
}

function isZone(name: unknown): boolean {
  try {
    return typeof name !== "string" || name === "" || Boolean(zoneNamed(name));
  } catch {
    return false;
  }
}

/** The fields that the text sets, or what is wrong with it. The answer never quotes the text. */
export function parseLayer(key: keyof Settings, text: string): JsonObject | string {
  let document: unknown;
  try {
    document = parseYaml(text)[0]?.value ?? {};
  } catch (error) {
    if (error instanceof YamlError) return `line ${error.line}: ${error.summary}`;
    throw error;
  }
  if (!isObject(document)) return "must be a YAML or JSON map";
  const schema = settingsSchemas[key];
  const given = Object.entries(document).filter(
    ([name, value]) =>
      Object.hasOwn(schema.shape, name) && (value !== null || name === "maxEnqueuedJobs"),
  );
  const fields = Object.fromEntries(given);
  const errors = checkShape(schema, fields);
  if (errors.length > 0) return summarize(errors);
  return isZone(fields.defaultTimezone)
    ? fields
    : 'defaultTimezone: is not a time zone; use a name such as "Europe/Berlin"';
}
