/** src/triggers/definitions.ts, so that a new type of trigger is listed by hand in one place only. */
import { TRIGGER_TYPES } from "../../src/api/scale.ts";

export const DEFINITIONS_PATH = "src/triggers/definitions.ts";

const identifierOf = (type: string): string =>
  type.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());

export function triggerDefinitions(): string {
  return [
    "// Generated from TRIGGER_TYPES by `npm run generate`.",
    'import type { TriggerType } from "../api/scale.ts";',
    'import type { TriggerDefinition } from "./definition.ts";',
    ...TRIGGER_TYPES.map(
      (type) => `import { definition as ${identifierOf(type)} } from "./${type}/definition.ts";`,
    ),
    "",
    "export const DEFINITIONS: Readonly<Record<TriggerType, TriggerDefinition>> = {",
    ...TRIGGER_TYPES.map((type) =>
      type.includes("-") ? `  "${type}": ${identifierOf(type)},` : `  ${type},`,
    ),
    "};\n",
  ].join("\n");
}
