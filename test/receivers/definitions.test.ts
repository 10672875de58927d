import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { review } from "../../src/admission/review.ts";
import { NOTIFIER_TYPES } from "../../src/api/notifier.ts";
import { DEFAULT_SETTINGS } from "../../src/api/settings.ts";
import { objectsIn, ROOT } from "../support/fixtures.ts";
import { staticImportsOf } from "../support/imports.ts";

it("no receiver, and no library of one, is loaded before it is sent to", async () => {
  const loaded = await staticImportsOf("src/receivers/sender.ts");
  expect(loaded).toContain("src/receivers/definitions.ts");
  for (const path of ["nodemailer", ...NOTIFIER_TYPES.map((type) => `src/receivers/${type}.ts`)])
    expect(loaded).not.toContain(path);
  expect(await staticImportsOf("src/admission/notifier.ts")).not.toContain("undici");
});

it.each(NOTIFIER_TYPES)("the examples of %s apply without a warning", (type) => {
  const page = readFileSync(join(ROOT, "docs/receivers.md"), "utf8");
  const inPage = parse(page.split(`\n## ${type}\n\n\`\`\`yaml\n`)[1]!.split("```")[0]!);
  const [example] = objectsIn(join(ROOT, `examples/notifiers/${type}.yaml`));
  for (const spec of [inPage, example.spec]) {
    const object = { ...example, spec };
    expect(review({ object }, { settings: DEFAULT_SETTINGS, nowMs: 0 })).toMatchObject({
      object: { spec: { type } },
      errors: [],
      warnings: [],
    });
  }
});
