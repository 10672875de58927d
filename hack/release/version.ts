/** One version holds for the packages, the chart and the image. */
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse, parseDocument } from "yaml";
import { run } from "../cluster/daemon.ts";

export const CHART = "charts/tenpu";
const CHART_FILE = join(CHART, "Chart.yaml");

/** With no `+build`, which an image's tag cannot hold. */
const VERSION = /^(0|[1-9]\d*)(\.(0|[1-9]\d*)){2}(-[0-9A-Za-z-]+(\.[0-9A-Za-z-]+)*)?$/;

export function packageFolders(): string[] {
  return [...readdirSync("packages").map((name) => join("packages", name)), "."];
}

export async function setVersion(version: string): Promise<void> {
  if (!VERSION.test(version)) throw new Error("write the version as 1.2.3 or 1.2.3-rc.1");
  const flags = ["--no-git-tag-version", "--allow-same-version"];
  for (const cwd of packageFolders()) await run(["npm", "version", version, ...flags], { cwd });
  const chart = parseDocument(readFileSync(CHART_FILE, "utf8"));
  for (const field of ["version", "appVersion"]) chart.set(field, version);
  writeFileSync(CHART_FILE, chart.toString({ lineWidth: 0 }));
}

/** Throws unless every file that has a version agrees with the tag. */
export function versionOfTag(tag: string): string {
  const version = tag.slice(1);
  if (!tag.startsWith("v") || !VERSION.test(version))
    throw new Error("write the tag as v1.2.3 or v1.2.3-rc.1");
  const files = [...packageFolders().map((folder) => join(folder, "package.json")), CHART_FILE];
  const others = files.filter((file) => {
    const fields = parse(readFileSync(file, "utf8")) as Record<string, unknown>;
    return fields.version !== version || (fields.appVersion ?? version) !== version;
  });
  if (others.length === 0) return version;
  const mend = `run npm run release -- version ${version}, commit, and tag that`;
  throw new Error(`the version is not ${version} in ${others.join(", ")}; ${mend}`);
}
