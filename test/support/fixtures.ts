// Furiko's own files are outside data, kept beside the project.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parseYaml } from "../../src/api/yaml.ts";

export const ROOT = join(import.meta.dirname, "../..");
export const FURIKO = join(ROOT, "../shared/fixtures/furiko");
export const hasFurikoFixtures = existsSync(FURIKO);

export function filesIn(...folders: string[]): string[] {
  return folders.flatMap((folder) =>
    readdirSync(folder)
      .sort()
      .map((name) => join(folder, name)),
  );
}

export function objectsIn(file: string): any[] {
  return parseYaml(readFileSync(file, "utf8")).map(({ value }) => value);
}
