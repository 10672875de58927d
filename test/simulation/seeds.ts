import { expect, it } from "vitest";
import { simulate } from "./simulate.ts";

/** Two files each take a range, so that two cores share the work. */
export function testSeeds(first: number, last: number) {
  for (let from = first; from <= last; from += 25) {
    it(`keeps every guarantee under seeds ${from} to ${from + 24}`, async () => {
      for (let seed = from; seed < from + 25; seed++) {
        const { violations } = await simulate(seed);
        expect(
          violations,
          `replay with: npm run simulate -- --seeds 1 --from ${seed} --trace`,
        ).toEqual([]);
      }
    });
  }
}
