// Notifiers in a simulation, and receivers that fail and hang.
import { notifier } from "../support/objects.ts";
import type { World } from "./world.ts";

/** Returns a function that mends the receivers. They delay nobody, so they fail on calm seeds too. */
export function startReceivers(world: World) {
  const { random } = world;
  const events = ["Failed", "Recovered", "Succeeded", "Started", "Skipped", "Blocked", "Stopped"];
  for (const namespace of ["default", "innocent"])
    world.create(notifier("ping", { type: "ping" }, namespace));
  if (random.chance(0.7))
    world.create(notifier("changes", { type: random.pick(["webhook", "slack"]), events }));
  const failureRate = random.pick([0, 0.2, 0.5, 0.95]);
  world.receive = () =>
    random.chance(failureRate)
      ? random.pick(["hang", "unanswered", { kind: "retry", message: "status 503" }] as const)
      : undefined;
  return () => void (world.receive = () => undefined);
}
