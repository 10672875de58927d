// A running operator under a virtual clock. The checker reads the history when the test ends.
import { expect, onTestFinished } from "vitest";
import { findKind } from "../../src/local/api/catalog.ts";
import { checkHistory } from "../simulation/checker/check.ts";
import type { Fate } from "../simulation/network.ts";
import { World } from "../simulation/world.ts";
import { G, iso, settingsMap } from "./objects.ts";

export const NOON = Date.parse("2030-06-15T12:00:00Z");

/** The time this many seconds after noon. A scenario begins at 0.5. */
export const at = (seconds: number) => iso(NOON + seconds * 1000);

class Scenario extends World {
  /** Runs until this many seconds after noon. */
  until(seconds: number) {
    return this.time.advance(NOON + seconds * 1000 - this.time.nowMs());
  }

  /** The ticks that got a Job, in seconds after noon and in order of creation. */
  ticks(name: string) {
    const own = this.created("jobs").filter(({ metadata }) => metadata.name.startsWith(`${name}.`));
    return own.map(
      ({ metadata }) => Number(metadata.annotations[`${G}schedule-time`]) - NOON / 1000,
    );
  }

  podNames = () => this.created("pods").map(({ metadata }) => metadata.name);
  phases = () =>
    Object.fromEntries(this.jobs().map(({ metadata, status }) => [metadata.name, status?.phase]));
  status = (name: string) => (this.job(name) ?? this.config(name)).status;
  events = () => this.created("events").map(({ reason }) => reason);

  /** Gives this fate to the next few requests that match, such as /^POST .*pods/. */
  inject(pattern: RegExp, fate: Fate, times = 1) {
    const others = this.fateOf;
    this.fateOf = (request, replica) =>
      pattern.test(`${request.method} ${request.path}`) && times-- > 0
        ? fate
        : others(request, replica);
  }

  heal() {
    this.fateOf = () => undefined;
  }

  lag(plural: string, seconds: number) {
    this.watchLagMs = (path) => (path.includes(`/${plural}?`) ? seconds * 1000 : 1);
  }

  /** Stops the operator cleanly, and starts another at this many seconds after noon. */
  async downUntil(seconds: number, meanwhile?: () => unknown) {
    for (const replica of this.replicas) replica.stop();
    await this.advance(0.2);
    await meanwhile?.();
    await this.until(seconds);
    this.start();
    await this.advance(0.9);
  }
}

export async function scenario({
  settings,
  webhook = true,
  checked = true,
  startMs = NOON,
  skewMs = 0,
  seed = 1,
  stored = [],
  ...options
}: any = {}) {
  const world = new Scenario(seed, startMs);
  world.webhook = webhook;
  if (settings) world.create(settingsMap(settings));
  for (const each of stored) world.store.commit(findKind(each.apiVersion, each.kind)!, each);
  world.start(options);
  await world.advance(0.5);
  onTestFinished(() => {
    expect(world.bugs).toEqual([]);
    if (checked) expect(checkHistory(world.history, { skewMs, work: world.work })).toEqual([]);
  });
  return world;
}

export const refusal = (status: number, message?: string): Fate => ({
  dropped: true,
  answer: { status, message },
});
