import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { review } from "../../src/admission/review.ts";
import { TRIGGER_TYPES } from "../../src/api/scale.ts";
import { DEFAULT_SETTINGS } from "../../src/api/settings.ts";
import { DEFINITIONS } from "../../src/triggers/definitions.ts";
import { faultInValue } from "../../src/triggers/values.ts";
import { ROOT } from "../support/fixtures.ts";
import { staticImportsOf } from "../support/imports.ts";
import { jobConfig } from "../support/objects.ts";

it("each folder of src/triggers is a type of trigger", () => {
  const folders = readdirSync(join(ROOT, "src/triggers"), { withFileTypes: true }).filter((entry) =>
    entry.isDirectory(),
  );
  expect(folders.map(({ name }) => name).sort()).toEqual(TRIGGER_TYPES.toSorted());
});

it.each(Object.entries(DEFINITIONS))(
  "%s requires only keys that it has, and has valid defaults",
  (_, { keys, required }) => {
    const named = [
      ...required.flat().flatMap((each) => each.split(" ")),
      ...Object.values(keys).flatMap((key) => key.requires ?? []),
    ];
    expect(Object.keys(keys)).toEqual(expect.arrayContaining(named));
    expect(
      Object.values(keys).filter((key) => key.default && faultInValue(key.holds, key.default)),
    ).toEqual([]);
  },
);

it("no reader, and no library of one, is loaded before its trigger is polled", async () => {
  const loaded = await staticImportsOf("src/triggers/reader.ts");
  expect(loaded.filter((path) => /triggers\/.+\/definition\.ts$/.test(path))).toHaveLength(
    TRIGGER_TYPES.length,
  );
  expect(
    loaded.filter((path) => /\/read\.ts$|^(?!src\/|node:|packages\/)/.test(path)).sort(),
  ).toEqual(["fastest-levenshtein", "lru-cache", "p-queue", "xxhash-wasm", "zod"]);
});

it.each(TRIGGER_TYPES)(
  "docs/triggers.md has an example of %s that applies without a warning",
  (type) => {
    const page = readFileSync(join(ROOT, "docs/triggers.md"), "utf8");
    const example = page.split(`\n## ${type}\n\n\`\`\`yaml\n`)[1]?.split("```")[0];
    const triggers = parse(example ?? "[]");
    const object = JSON.parse(JSON.stringify(jobConfig("a", { scale: { triggers } })));
    expect([triggers, review({ object }, { settings: DEFAULT_SETTINGS, nowMs: 0 })]).toMatchObject([
      [{ type }],
      { errors: [], warnings: [] },
    ]);
  },
);
