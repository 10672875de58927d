/** Writes the files that derive from the schemas. A test fails when they are out of date. */
import { writeFileSync } from "node:fs";
import { generatedFiles } from "./files.ts";

for (const [path, text] of generatedFiles()) writeFileSync(path, text);
