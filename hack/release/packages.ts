/** The npm packages, for the registry that npm is set to use. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "../cluster/daemon.ts";
import type { Artifact, Release } from "./release.ts";
import { packageFolders } from "./version.ts";

/** npm's flags for NPM_REGISTRY and NPM_TOKEN. Without them, its own settings and login hold. */
async function destinationOf({ env, folder }: Release): Promise<string[]> {
  const registry = env.NPM_REGISTRY || (await run(["npm", "config", "get", "registry"])).trim();
  if (!URL.canParse(registry)) throw new Error("NPM_REGISTRY must be a URL, as in https://HOST/");
  const url = new URL(registry.replace(/\/?$/, "/"));
  if (!env.NPM_TOKEN) return [`--registry=${url.href}`];
  const file = join(folder, "npmrc");
  writeFileSync(file, `//${url.host}${url.pathname}:_authToken=\${NPM_TOKEN}\n`);
  return [`--registry=${url.href}`, `--userconfig=${file}`];
}

export async function buildPackages(release: Release): Promise<Artifact[]> {
  const { version, folder } = release;
  const destination = await destinationOf(release);
  const tag = version.includes("-") ? "next" : "latest";
  const artifacts: Artifact[] = [];
  for (const cwd of packageFolders()) {
    const manifest = JSON.parse(readFileSync(join(cwd, "package.json"), "utf8")) as {
      name: string;
    };
    const name = `${manifest.name}@${version}`;
    const output = await run(["npm", "pack", "--silent", "--pack-destination", folder], { cwd });
    const tarball = join(folder, output.trim().split("\n").at(-1) ?? "");
    const push: Artifact["push"] = async () => {
      // So that a release that failed half way can be run again. Any real fault recurs below.
      const view = ["npm", "view", name, "version", "--prefer-online", ...destination];
      if ((await run(view).catch(() => "")).trim() === version) return "was published before";
      await run(["npm", "publish", tarball, "--access=public", `--tag=${tag}`, ...destination]);
      return "published";
    };
    artifacts.push({ name, push });
  }
  return artifacts;
}
