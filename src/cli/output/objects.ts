/** Objects as `-o json`, `-o yaml` and `-o name` print them. */
import type { KubeObject } from "../../api/kubernetes.ts";
import { toJson, toYaml } from "../../manifests/write.ts";
import { say } from "./terminal.ts";

export type Format = "pretty" | "detail" | "name" | "json" | "yaml";

const trimmed = (object: KubeObject): KubeObject => ({
  ...object,
  metadata: { ...object.metadata, managedFields: undefined },
});

export function printObject(object: KubeObject, format: Format): void {
  const [group = ""] = object.apiVersion.split("/");
  if (format === "name") say(`${object.kind.toLowerCase()}.${group}/${object.metadata.name}`);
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
