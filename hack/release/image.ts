/** The operator's image, as one index over its platforms. */
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { run } from "../cluster/daemon.ts";
import { requireProgram } from "../servers/server.ts";
import type { Artifact, Release } from "./release.ts";

const PLATFORMS = ["linux/amd64", "linux/arm64"];

export function repositoryOf({ registry }: Release): string {
  return `${registry.prefix}/tenpu`;
}

export async function buildImage(release: Release): Promise<Artifact> {
  const { version, folder, registry, env } = release;
  const buildah = requireProgram("buildah", "buildah");
  const login = registry.authFile ? ["--authfile", registry.authFile] : [];
  // A name that an earlier run has used would still list that run's images.
  const index = `localhost/tenpu-release:${randomUUID()}`;
  const labels = { title: "tenpu", version, licenses: "Apache-2.0", source: env.SOURCE_URL };
  const base = env.BASE_IMAGE ? [`--build-arg=BASE_IMAGE=${env.BASE_IMAGE}`] : [];
  const build = (...flags: string[]): Promise<string> =>
    run([buildah, "build", "--pull-always", ...login, ...base, ...flags, "."]);
  // The first stage makes only JavaScript, so it runs once, here, and nothing is emulated. buildah
  // 1.28 cannot do that by `FROM --platform`, which there holds for the later stages too.
  const built = join(folder, "build-stage");
  await build("--target=build", `--output=type=local,dest=${built}`);
  const flags = [
    `--build-context=build=${built}`,
    `--manifest=${index}`,
    ...Object.entries(labels).flatMap(([name, value]) =>
      value ? `--label=org.opencontainers.image.${name}=${value}` : [],
    ),
  ];
  for (const platform of PLATFORMS) await build(`--platform=${platform}`, ...flags);
  const name = `${repositoryOf(release)}:${version}`;
  return {
    name,
    async push() {
      await run([
        buildah,
        "manifest",
        "push",
        ...login,
        "--all",
        "--rm",
        index,
        `docker://${name}`,
      ]);
      return "published";
    },
  };
}
