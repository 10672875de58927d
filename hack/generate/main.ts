/** Writes the files that derive from the schemas. A test fails when they are out of date. */
import { writeFileSync } from "node:fs";
import { DEFINITIONS_PATH, triggerDefinitions } from "./trigger-definitions.ts";

// The other generators import this file, so they are loaded once it is current.
writeFileSync(DEFINITIONS_PATH, triggerDefinitions());
const { generatedFiles } = await import("./files.ts");
for (const [path, text] of generatedFiles()) writeFileSync(path, text);
