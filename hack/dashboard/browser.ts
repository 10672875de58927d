/** Chromium, and a dashboard to point it at. */
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Browser, chromium } from "playwright-core";
import { Daemon } from "../cluster/daemon.ts";

const ROOT = join(import.meta.dirname, "../..");

export function launchBrowser(): Promise<Browser> {
  const executablePath = (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, "chromium"))
    .find((path) => existsSync(path));
  if (!executablePath)
    throw new Error("Chromium is missing; run: apt-get install chromium fonts-inter");
  return chromium.launch({ executablePath });
}

/** Resolves to the link that the process prints. */
export async function linkOf(daemon: Daemon): Promise<string> {
  const find = (): string => /http:\S+#token=\S+/.exec(daemon.log)?.[0] ?? "";
  await daemon.until("the dashboard", () => find() !== "");
  return find();
}

export function startUi(logFile: string, ...args: string[]): Daemon {
  return Daemon.spawn(
    [process.execPath, join(ROOT, "dist/cli/main.js"), "ui", "--no-open", ...args],
    logFile,
  );
}
