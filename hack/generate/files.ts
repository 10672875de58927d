import { readFileSync } from "node:fs";
import { stringify } from "yaml";
import { CUSTOM_RESOURCES, definitionOf } from "../../src/api/crd.ts";
import { editorSchemas } from "./editor-schemas.ts";
import { reference } from "./reference.ts";
import { DEFINITIONS_PATH, triggerDefinitions } from "./trigger-definitions.ts";
import { withKeyTables } from "./trigger-tables.ts";

/** The text of each generated file, by its path from the project's root. */
export function generatedFiles(): Map<string, string> {
  const triggersPage = readFileSync(new URL("../../docs/triggers.md", import.meta.url), "utf8");
  const files = new Map([
    ["docs/reference.md", reference()],
    ["docs/triggers.md", withKeyTables(triggersPage)],
    [DEFINITIONS_PATH, triggerDefinitions()],
    ...editorSchemas(),
  ]);
  for (const custom of CUSTOM_RESOURCES) {
    const yaml = stringify(definitionOf(custom), {
      version: "1.1",
      lineWidth: 0,
      aliasDuplicateObjects: false,
    });
    const text = `# Generated from src/api by \`npm run generate\`.\n${yaml}`;
    const { apiVersion, plural } = custom.resource;
    const name = `${apiVersion.replace(/\/.*/, "")}_${plural}.yaml`;
    // A chart cannot read files outside its own folder.
    files.set(`crds/${name}`, text).set(`charts/tenpu/files/${name}`, text);
  }
  return files;
}
