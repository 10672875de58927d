/** What the parts of a release share. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";

export interface Registry {
  /** A host and a path, under which the image is `tenpu` and the chart `charts/tenpu`. */
  readonly prefix: string;
  /** In Docker's format. Without it, each tool uses its own login. */
  readonly authFile?: string;
}

export interface Release {
  readonly version: string;
  /** For this user alone, and removed afterwards. */
  readonly folder: string;
  readonly registry: Registry;
  readonly env: NodeJS.ProcessEnv;
}

export interface Artifact {
  readonly name: string;
  readonly push: () => Promise<"published" | "was published before">;
}

/** The password goes into a file, since a command line shows in errors and to other users. */
export function registryOf(env: NodeJS.ProcessEnv, folder: string): Registry {
  const { REGISTRY = "", REGISTRY_USERNAME: user, REGISTRY_PASSWORD: password } = env;
  // An owner's name may have capitals, and a repository's may not.
  const prefix = REGISTRY.toLowerCase().replace(/\/$/, "");
  const host = /^([a-z0-9-]+(?:(?:\.[a-z0-9-]+)+(?::\d+)?|:\d+))(\/[\w.-]+)*$/.exec(prefix)?.[1];
  if (host === undefined)
    throw new Error("set REGISTRY to where the image and the chart go, as HOST/OWNER");
  if (!password) return { prefix };
  if (!user) throw new Error("REGISTRY_PASSWORD is set, so set REGISTRY_USERNAME too");
  const authFile = join(folder, "auth.json");
  const auth = Buffer.from(`${user}:${password}`).toString("base64");
  writeFileSync(authFile, JSON.stringify({ auths: { [host]: { auth } } }), { mode: 0o600 });
  return { prefix, authFile };
}
