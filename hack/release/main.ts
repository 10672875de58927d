/** `npm run release`: sets the version, or publishes it. CONTRIBUTING.md has the steps. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { messageOf } from "../../src/api/text.ts";
import { buildChart } from "./chart.ts";
import { buildImage } from "./image.ts";
import { buildPackages } from "./packages.ts";
import { type Release, registryOf } from "./release.ts";
import { setVersion, versionOfTag } from "./version.ts";

async function publish(tag: string, { dryRun }: { dryRun?: boolean }): Promise<void> {
  const version = versionOfTag(tag);
  const folder = mkdtempSync(join(tmpdir(), "tenpu-release-"));
  try {
    const { env } = process;
    const release: Release = { version, folder, env, registry: registryOf(env, folder) };
    // Nothing is pushed until all has been built. npm goes last, as it never takes a version twice.
    const [packages, chart] = [await buildPackages(release), await buildChart(release)];
    for (const { name, push } of [await buildImage(release), chart, ...packages])
      console.log(`${name}: ${dryRun ? "built" : await push()}`);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

const program = new Command("npm run release --");
program
  .command("version <version>")
  .description("Write the version into the packages and the chart.")
  .action(setVersion);
program
  .command("publish <tag>")
  .description("Build the image, the chart and the packages, and push them.")
  .option("--dry-run", "build them, and push nothing")
  .action(publish);

try {
  await program.parseAsync();
} catch (error) {
  console.error(`error: ${messageOf(error)}`);
  process.exitCode = 1;
}
