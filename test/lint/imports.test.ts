import { join } from "node:path";
import { ESLint } from "eslint";
import tseslint from "typescript-eslint";
import { expect, it } from "vitest";
import { ROOT } from "../support/fixtures.ts";

const eslint = new ESLint({
  cwd: ROOT,
  overrideConfig: tseslint.configs.disableTypeChecked,
  ruleFilter: ({ ruleId }) => /no-restricted|no-import-cycle/.test(ruleId),
});

async function faultsOf(file: string, text: string): Promise<string[]> {
  const [result] = await eslint.lintText(text, { filePath: join(ROOT, "src", file) });
  return result!.messages.map(({ message }) => message);
}

it.each([
  ["manifests/new.ts", "../local/cluster.ts"],
  ["manifests/import/new.ts", "../../operator/serve.ts"],
  ["dashboard/new.ts", "../operator/serve.ts"],
  ["outbound/new.ts", "../triggers/reader.ts"],
  ["admission/new.ts", "../kube/client.ts"],
  ["kube/new.ts", "../api/job.ts"],
])("%s may not import %s", async (file, path) => {
  expect(await faultsOf(file, `import "${path}";\nawait import("${path}");`)).toHaveLength(2);
});

it("a folder may import from an earlier one", async () => {
  expect(await faultsOf("local/new.ts", 'import "../operator/serve.ts";')).toEqual([]);
});

it.each([
  'import "./edit.ts";',
  'import type { Range } from "./backfill.ts";',
  'await import("./why.ts");',
])("names the cycle that %s would close", async (text) => {
  expect(await faultsOf("manage/session.ts", text)).toEqual([
    expect.stringMatching(/^Import cycle: src\/manage\/session.ts → .* → src\/manage\/session.ts/),
  ]);
});
