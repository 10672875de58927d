import { expect, it } from "vitest";
import { testSeeds } from "./seeds.ts";
import { simulate } from "./simulate.ts";

testSeeds(1, 100);

it("replays a seed exactly, and another differently", async () => {
  const record = async (seed: number) => {
    const { history, notes } = (await simulate(seed)).world;
    return JSON.stringify([history, notes]);
  };
  const [first, other, again] = [await record(7), await record(9), await record(7)];
  expect([first === again, first === other, first.includes("FAULT")]).toEqual([true, false, true]);
});
