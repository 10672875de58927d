// npm run simulate -- --seeds N [--from SEED] [--trace]
import { parseArgs } from "node:util";
import { simulate, usesControls } from "./simulate.ts";
import { trace } from "./trace.ts";

const { values } = parseArgs({
  options: {
    seeds: { type: "string", default: "200" },
    from: { type: "string", default: "1" },
    // Print the whole trace, also of a seed that passes.
    trace: { type: "boolean" },
    // Stop at the first violation of this rule, and pass over others.
    rule: { type: "string" },
  },
});
const [count, from] = [Number(values.seeds), Number(values.from)];
if (!Number.isInteger(count) || !Number.isInteger(from) || count < 1 || from < 0) {
  console.error("error: --seeds takes a whole number from 1, and --from one from 0");
  process.exit(2);
}

let [passed, jobs, faults, controlled] = [0, 0, 0, 0];
for (let seed = from; seed < from + count; seed++) {
  const { world, violations } = await simulate(seed);
  const first = violations.find(({ rule }) => rule === (values.rule ?? rule));
  if (first || values.trace) {
    const lines = trace(world.history, world.notes, violations);
    const end = lines.findIndex((line) => line.includes(`VIOLATION ${first?.rule}`)) + 1;
    console.log((values.trace ? lines : lines.slice(Math.max(0, end - 80), end)).join("\n"));
  }
  if (first) {
    console.log(`\nseed ${seed} violates ${first.rule}: ${first.message}`);
    console.log(`replay it with: npm run simulate -- --seeds 1 --from ${seed} --trace`);
    process.exitCode = 1;
    break;
  }
  controlled += Number(usesControls(seed));
  jobs += world.created("jobs").length;
  faults += world.notes.filter(({ text }) => text.startsWith("FAULT")).length;
  if (++passed % 1000 === 0) console.log(`${passed} seeds so far`);
}
console.log(`${jobs} Jobs, ${faults} faults, ${controlled} seeds with the scheduling controls`);
console.log(`${passed} passed, ${process.exitCode ? 1 : 0} failed`);
