/** `npm run bench [-- --rounds N --due N]`. The last line is JSON. */
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { integer } from "../../src/cli/arguments.ts";
import { type Contender, CONTENDERS, runBurst } from "./burst.ts";
import { quantile } from "./quantile.ts";

const { values } = parseArgs({
  options: { rounds: { type: "string", default: "3" }, due: { type: "string", default: "1000" } },
});
const [rounds, due] = [integer(1, 100)(values.rounds), integer(1, 100_000)(values.due)];

const runs: { contender: Contender; median: number; p99: number }[] = [];
console.log(
  `Seconds from tick to pod, with ${due} schedules due in one second, on ${availableParallelism()} cores`,
);
for (let round = 1; round <= rounds; round++) {
  for (const contender of round % 2 === 1 ? CONTENDERS : CONTENDERS.toReversed()) {
    const seconds = await runBurst(contender, due);
    const run = { contender, median: quantile(seconds, 0.5), p99: quantile(seconds, 0.99) };
    runs.push(run);
    console.log(
      `round ${round}  ${contender.padEnd(11)}  median ${run.median.toFixed(2)}  99th percentile ${run.p99.toFixed(2)}`,
    );
  }
}

const [bare, tenpu] = CONTENDERS.map((name) => {
  const own = runs.filter(({ contender }) => contender === name);
  const middle = (field: "median" | "p99"): number =>
    quantile(
      own.map((run) => run[field]),
      0.5,
    );
  return { median: middle("median"), p99: middle("p99") };
});
const p99OverBare = Number(((tenpu?.p99 ?? NaN) / (bare?.p99 ?? NaN)).toFixed(2));
console.log(
  `Tenpu's 99th percentile is ${p99OverBare} times the bare client's; the target is 1.5.`,
);
console.log(JSON.stringify({ due, rounds, bare, tenpu, p99OverBare }));
