// The simulation's kubelet must end a pod as the real one does.
import { expect, it } from "vitest";
import { describePod, ENDINGS, heldPod, patternOf } from "../support/pod-endings.ts";
import { NOON } from "../support/scenario.ts";
import { evict } from "./kubelet.ts";
import { World } from "./world.ts";

const rows = Object.entries(ENDINGS).filter(([, { on }]) => on?.includes("simulation"));

it.each(rows)("a pod that %s ends as on the real node", async (name, ending) => {
  const world = new World(1, NOON);
  // It ends its work, or fills its disk, in the time that the first action takes.
  const pod = heldPod(name, ending, (does) => [does === "awaited" ? "succeed" : does, "3"]);
  world.create(pod);
  await world.advance(2);
  for (const action of ending.actions ?? []) {
    if (action === "evict") evict(world, world.pod(name));
    if (action === "delete") world.delete(pod);
    await world.advance(2);
  }
  await world.advance(60);
  expect(describePod(world.pod(name))).toMatch(patternOf(ending));
});
