/** `npm run bench:startup`: how long commands take, over a bare Node. The last line is JSON. */
import { spawnSync } from "node:child_process";
import { quantile } from "./quantile.ts";

const ROUNDS = 21;
const TENPU = "dist/cli/main.js";
const COMMANDS = {
  bare: ["-e", "0"],
  help: [TENPU, "--help"],
  version: [TENPU, "--version"],
  next: [TENPU, "next", "30 9 * * MON-FRI", "--timezone", "Europe/Berlin"],
  validate: [TENPU, "validate", "-f", "examples/hello.yaml"],
  import: [TENPU, "import", "-f", "examples/import/cronjob.yaml"],
};

/** With no environment: extra certificate authorities, for one, would slow the bare Node down. */
function timeMs(args: string[]): number {
  const startMs = performance.now();
  const { status, stderr } = spawnSync(process.execPath, args, { env: {} });
  if (status !== 0) throw new Error(`${args.join(" ")} failed: ${stderr.toString()}`);
  return performance.now() - startMs;
}

// In turns, so that a busy moment hits all alike.
const rounds = Array.from({ length: ROUNDS }, () => Object.values(COMMANDS).map(timeMs));
const medians = Object.keys(COMMANDS).map(
  (name, i) =>
    [
      name,
      quantile(
        rounds.map((round) => round[i] ?? NaN),
        0.5,
      ),
    ] as const,
);
const [[, bareMs] = ["", NaN], ...others] = medians;
console.log(`A bare Node takes ${bareMs.toFixed(0)} ms. The target is 4 times that.`);
console.log(
  JSON.stringify(
    Object.fromEntries(others.map(([name, ms]) => [name, Number((ms / bareMs).toFixed(2))])),
  ),
);
