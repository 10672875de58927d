/** The page's files, which the build has put into the package. */
import { readFile } from "node:fs/promises";

const TYPES = {
  "index.html": "text/html; charset=utf-8",
  "main.js": "text/javascript; charset=utf-8",
  "main.css": "text/css; charset=utf-8",
  "icon.svg": "image/svg+xml",
};

export interface Asset {
  readonly type: string;
  readonly bytes: Buffer;
}

/** By path. No other file is ever read. */
export async function loadAssets(): Promise<Map<string, Asset>> {
  const entries = Object.entries(TYPES).map(async ([name, type]): Promise<[string, Asset]> => {
    // Both this file and its bundle lie two folders below the package.
    const bytes = await readFile(new URL(`../../dist/page/${name}`, import.meta.url));
    return [`/${name}`, { type, bytes }];
  });
  return new Map(await Promise.all(entries));
}
