import { describe, expect, it } from "vitest";
import { LEASES } from "../../src/api/kubernetes.ts";
import { FURIKO_LEASE, LEASE } from "../simulation/world.ts";
import { jobConfig } from "../support/objects.ts";
import { NOON, refusal, scenario } from "../support/scenario.ts";

async function twoReplicas(options = {}) {
  const world = await scenario({ settings: { cron: { maxMissedSchedules: 100 } }, ...options });
  world.start(options);
  world.create(jobConfig("a", { cron: "0/1 * * * * * *", command: ["succeed", "0.1"] }));
  await world.until(5.5);
  const firstWriteBy = (name: string) =>
    (world.history.find(({ actor, plural }) => actor === name && plural === "jobs")!.atMs - NOON) /
    1000;
  const expectEveryTick = (last: number) =>
    expect(world.ticks("a")).toEqual(Array.from({ length: last }, (_, i) => i + 1));
  return Object.assign(world, { firstWriteBy, expectEveryTick });
}

describe("leadership", () => {
  it("passes at once on a clean stop", async () => {
    const world = await twoReplicas();
    world.leader!.stop();
    await world.until(10.5);
    expect(world.firstWriteBy("operator-2")).toBeLessThan(6.5);
    world.expectEveryTick(10);
  });

  it("passes at once even in the middle of a long catch-up", async () => {
    const world = await twoReplicas();
    await world.downUntil(90);
    world.replicas[0]!.crash();
    await world.until(150);
    world.fateOf = ({ method }) => (method === "POST" ? { landsAfterMs: 200 } : undefined);
    world.start();
    world.start();
    await world.until(167);
    world.leader!.stop();
    await world.until(168.5);
    expect(world.replicas.map(({ operator }) => Boolean(operator.term))).toEqual([true]);
  });

  it("passes after the Lease's duration on a crash, whatever the clocks say", async () => {
    const world = await twoReplicas({ skewMs: 100 });
    world.leader!.crash();
    world.replicas[0]!.clock.offsetMs = 3_600_000;
    await world.until(17);
    world.replicas[0]!.clock.offsetMs = 0;
    await world.until(30.5);
    expect(world.firstWriteBy("operator-2")).toBeGreaterThan(18);
    expect(world.firstWriteBy("operator-2")).toBeLessThan(5.5 + 15 + 1);
    world.expectEveryTick(30);
  });

  it("G9: is not handed on while an unanswered write may land", async () => {
    const world = await twoReplicas();
    world.inject(/^POST .*jobs/, { answer: "reset", landsAfterMs: 9000 });
    await world.until(6.02);
    world.leader!.stop();
    await world.until(30.5);
    expect(world.firstWriteBy("operator-2")).toBeGreaterThan(15);
    world.expectEveryTick(30);
  });

  it("G9: is over for a leader that wakes from a pause, which then stands by", async () => {
    const world = await twoReplicas();
    const sleeper = world.leader!;
    sleeper.clock.pause();
    await world.until(30);
    sleeper.clock.resume(() => 0);
    await world.until(35.5);
    expect([sleeper.operator.term, world.leader!.name]).toEqual([undefined, "operator-2"]);
    world.leader!.stop();
    await world.until(40.5);
    expect(world.leader).toBe(sleeper);
    world.expectEveryTick(40);
  });

  it("G9: ends for a leader that cannot renew, before the Lease lapses", async () => {
    const world = await twoReplicas();
    world.inject(/leases/, refusal(500), Infinity);
    await world.until(40);
    expect(world.ticks("a").at(-1)).toBeLessThan(5.5 + 10);
    world.heal();
    await world.until(45.5);
    world.expectEveryTick(45);
  });

  it("G9: is not taken early when somebody deletes the Lease", async () => {
    const world = await twoReplicas();
    world.delete(world.store.get(LEASES, LEASE));
    await world.until(30.5);
    expect(world.leader!.name).toBe("operator-1");
  });
});

describe("Furiko's Lease", () => {
  it("keeps Tenpu idle while Furiko renews it, and is taken once that stops", async () => {
    const world = await scenario({ furikoLease: FURIKO_LEASE });
    world.create(jobConfig("a", { cron: "0/10 * * * * * *" }));
    await world.downUntil(1, () => world.replicas.forEach((replica) => replica.crash()));
    world.replicas[0]!.crash();
    world.start({ furikoLease: FURIKO_LEASE });
    for (let seconds = 5; seconds <= 60; seconds += 5) {
      world.patch(world.store.get(LEASES, FURIKO_LEASE), {
        spec: { holderIdentity: "furiko", leaseTransitions: seconds },
      });
      await world.until(seconds);
    }
    await world.until(84);
    expect(world.ticks("a")).toEqual([]);
    await world.until(88);
    expect(world.ticks("a")).toEqual([40, 50, 60, 70, 80]);
  });

  it("does not slow a fail-over, and is not let go between replicas", async () => {
    const world = await twoReplicas({ furikoLease: FURIKO_LEASE });
    world.leader!.stop();
    await world.until(10.5);
    expect(world.firstWriteBy("operator-2")).toBeLessThan(6.5);
    const holders = world.history
      .filter(({ object }) => object.metadata.name === FURIKO_LEASE.name)
      .map(({ object }) => object.spec.holderIdentity);
    expect(new Set(holders)).toEqual(new Set(["tenpu"]));
  });
});
