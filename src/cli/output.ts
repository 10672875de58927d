/** Objects as `-o json`, `-o yaml` and `-o name` print them. */
import { stringify } from "yaml";
import type { KubeObject } from "../api/kubernetes.ts";
import { GROUP } from "../api/names.ts";
import { say } from "./terminal.ts";

export type Format = "pretty" | "detail" | "name" | "json" | "yaml";

/** Both formats quote a text that has such a character, but leave these ones raw. */
function escaped(text: string): string {
  return text.replace(
    /[\x7f-\x9f]/g,
    (character) => `\\u00${character.charCodeAt(0).toString(16)}`,
  );
}

export function toJson(value: unknown): string {
  return `${escaped(JSON.stringify(value, undefined, 2))}\n`;
}

/** As YAML 1.1, so that kubectl reads a text such as `on` back as text. */
export function toYaml(value: unknown): string {
  return escaped(stringify(value, { version: "1.1", lineWidth: 0, aliasDuplicateObjects: false }));
}

const trimmed = (object: KubeObject): KubeObject => ({
  ...object,
  metadata: { ...object.metadata, managedFields: undefined },
});

export function printObject(object: KubeObject, format: Format): void {
  if (format === "name") say(`${object.kind.toLowerCase()}.${GROUP}/${object.metadata.name}`);
  else process.stdout.write((format === "json" ? toJson : toYaml)(trimmed(object)));
}

export function printList(objects: readonly KubeObject[], format: Format): void {
  if (format === "name") for (const object of objects) printObject(object, format);
  else
    process.stdout.write(
      (format === "json" ? toJson : toYaml)({
        apiVersion: "v1",
        kind: "List",
        items: objects.map(trimmed),
      }),
    );
}
