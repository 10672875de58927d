/** The chart, pointed at the release's image so that it installs with no values. */
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseDocument, Scalar, type YAMLMap } from "yaml";
import { binary } from "../cluster/binaries.ts";
import { run } from "../cluster/daemon.ts";
import { repositoryOf } from "./image.ts";
import type { Artifact, Release } from "./release.ts";
import { CHART } from "./version.ts";

export async function buildChart(release: Release): Promise<Artifact> {
  const { version, folder, registry } = release;
  const [helm, copy] = [binary("helm"), join(folder, "chart")];
  cpSync(CHART, copy, { recursive: true });
  const file = join(copy, "values.yaml");
  const values = parseDocument(readFileSync(file, "utf8"));
  const image = values.get("image") as YAMLMap;
  image.set("repository", new Scalar(repositoryOf(release)));
  // It says that there is no image until you build one.
  image.commentBefore = undefined;
  writeFileSync(file, values.toString({ lineWidth: 0 }));
  await run([helm, "lint", "--strict", copy]);
  // Not beside the npm package, whose file has the same name.
  const packaged = join(folder, "packaged-chart");
  await run([helm, "package", copy, "--destination", packaged]);
  const repository = `oci://${registry.prefix}/charts`;
  const login = registry.authFile ? ["--registry-config", registry.authFile] : [];
  return {
    name: `${repository}/tenpu:${version}`,
    async push() {
      await run([helm, "push", ...login, join(packaged, `tenpu-${version}.tgz`), repository]);
      return "published";
    },
  };
}
