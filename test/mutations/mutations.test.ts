// Each patch in this folder removes one mechanism. The simulation must then report the guarantee
// that the patch's name begins with.
import { cpSync, mkdtempSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { run } from "../../hack/cluster/daemon.ts";
import { ROOT } from "../support/fixtures.ts";
import { scratchFolder } from "../support/processes.ts";

const folder = scratchFolder();
const patches = readdirSync(import.meta.dirname).filter((name) => name.endsWith(".patch"));

it("has a patch for every guarantee", () => {
  expect([...new Set(patches.map((name) => name.slice(0, 2)))].sort().join(" ")).toBe(
    "G1 G2 G3 G4 G5 G6 G7 G8 G9",
  );
});

it.concurrent.each(patches)("the simulation catches %s", async (name) => {
  const copy = mkdtempSync(join(folder, "copy-"));
  for (const path of ["src", "test", "package.json"])
    cpSync(join(ROOT, path), join(copy, path), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));
  await run(["git", "apply", "-C1", join(import.meta.dirname, name)], { cwd: copy });
  const rule = name.slice(0, 2);
  const command = [
    process.execPath,
    "--import=tsx",
    "test/simulation/main.ts",
    "--seeds=600",
    `--rule=${rule}`,
  ];
  const failure = await run(command, { cwd: copy }).catch((error) => error);
  const verdict = /^seed \d+ violates .*/m.exec(failure.stdout ?? "")?.[0];
  console.log(`${name}: ${verdict}`);
  expect([failure.code, verdict]).toEqual([1, expect.stringContaining(`violates ${rule}:`)]);
});
