// The worker library by itself, installed as its manual says, from a clone in which nothing is installed.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { run } from "../../hack/cluster/daemon.ts";
import { ROOT } from "../support/fixtures.ts";
import { postgres } from "../support/postgres.ts";
import { scratchFolder } from "../support/processes.ts";

const [db, folder] = [postgres(), scratchFolder()];
const [library, home] = [join(folder, "tenpu/packages/worker"), join(folder, "project")];
const inHome = (...argv: string[]) => run(argv, { cwd: home });
const firstBlock = (file: string, language: string) =>
  readFileSync(file, "utf8").split(`\`\`\`${language}\n`)[1]!.split("```")[0]!;

beforeAll(async () => {
  cpSync(join(ROOT, "packages/worker"), library, {
    recursive: true,
    filter: (path) => !["dist", "node_modules"].includes(basename(path)),
  });
  mkdirSync(home);
  writeFileSync(join(home, "package.json"), '{"type": "module", "private": true}');
  const commands = firstBlock(join(ROOT, "docs/worker.md"), "sh");
  await inHome("env", "npm_config_audit=false", "sh", "-ec", commands);
});

it("brings nothing but pg, and what pg needs", async () => {
  const others = await inHome("npm", "query", ":root *:not(#pg, #pg *)");
  expect(JSON.parse(others).map(({ name }: any) => name)).toEqual(["@tenpu/worker"]);
});

it("runs the example of its README", async () => {
  await db.rows(`CREATE TABLE accounts AS SELECT generate_series(1, 30) AS id, false AS processed;
    CREATE TABLE ledger (account int)`);
  const readme = join(home, "node_modules/@tenpu/worker/README.md");
  writeFileSync(join(home, "drain.js"), firstBlock(readme, "js"));
  await inHome("env", `DATABASE_URL=${db.url}`, process.execPath, "drain.js");
  expect(await db.value("SELECT count(*)::int FROM ledger")).toBe(30);
});

it("has its types, given those of pg", async () => {
  await inHome("npm", "install", "--no-audit", "--prefer-offline", "@types/pg@8");
  writeFileSync(
    join(home, "use.ts"),
    `import pg from "pg";
    import { listWork } from "@tenpu/worker";
    const [work] = await listWork<{ customer: number }>(new pg.Pool(), { state: "failed" });
    work?.payload.other;`,
  );
  const tsc = [process.execPath, join(ROOT, "node_modules/typescript/bin/tsc")];
  const error = await inHome(
    ...tsc,
    "--strict",
    "--module",
    "nodenext",
    "--noEmit",
    "use.ts",
  ).catch((thrown) => thrown);
  expect(error.stdout.trim().split("\n")).toEqual([
    expect.stringContaining("Property 'other' does not exist"),
  ]);
});
