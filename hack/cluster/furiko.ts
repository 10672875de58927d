/** Furiko's controller and webhook, built from its released module when a test first needs them. */
import { existsSync, renameSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder } from "./binaries.ts";
import { run } from "./daemon.ts";

const MODULE = "github.com/furiko-io/furiko@v0.3.0";
const PROGRAMS = ["./cmd/execution-controller", "./cmd/execution-webhook"];

/** `source` is the module's folder, which also has its manifests. */
export async function buildFuriko(): Promise<{ source: string; programs: string }> {
  const { Dir: source } = JSON.parse(await run(["go", "mod", "download", "-json", MODULE])) as {
    Dir: string;
  };
  const programs = join(cacheFolder(), MODULE.replace(/.*\//, ""));
  if (!existsSync(programs)) {
    const unfinished = `${programs}.${process.pid}`;
    const flags = ["-trimpath", "-gcflags=all=-dwarf=false", "-ldflags=-s -w", `-o=${unfinished}/`];
    await run(["go", "build", ...flags, ...PROGRAMS], {
      cwd: source,
      env: { ...process.env, CGO_ENABLED: "0" },
    });
    renameSync(unfinished, programs);
  }
  return { source, programs };
}
