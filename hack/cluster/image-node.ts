/** Node as it runs in the image, for a process that is measured outside a container. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fetchNode } from "./images.ts";

/** The program and its flags. In a container, Node gives its heap half of the memory limit. */
export async function imageNode(limitMiB: number): Promise<string[]> {
  const dockerfile = readFileSync(join(import.meta.dirname, "../../Dockerfile"), "utf8");
  const entrypoint = JSON.parse(/^ENTRYPOINT (.*)$/m.exec(dockerfile)?.[1] ?? "") as string[];
  const flags = entrypoint.filter((word) => word.startsWith("--"));
  return [await fetchNode(), ...flags, `--max-old-space-size=${limitMiB / 2}`];
}

/** The chart's default memory limits. */
export const LIMIT_MIB = { operator: 2048, archive: 512 };
