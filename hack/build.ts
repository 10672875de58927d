/** Bundles the command. Read as hundreds of separate files, its libraries would triple its start-up time. */
import { readFileSync, rmSync } from "node:fs";
import { build } from "esbuild";

/** What the offline commands need. Everything else is loaded from node_modules, and only when it is used. */
const BUNDLED = ["commander", "fastest-levenshtein", "lru-cache", "xxhash-wasm", "yaml", "zod"];

const { dependencies } = JSON.parse(readFileSync("package.json", "utf8")) as {
  dependencies: object;
};

rmSync("dist/cli", { recursive: true, force: true });
await build({
  entryPoints: ["src/cli/main.ts"],
  outdir: "dist/cli",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  minifyWhitespace: true,
  lineLimit: 200,
  external: Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)),
  banner: {
    js: 'import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);',
  },
  logLevel: "warning",
});
