// Jobs that are sent a second time: by GitOps tools, and from backups.
import { describe, expect, it } from "vitest";
import { restored } from "../support/backup.ts";
import { job, jobConfig, template } from "../support/objects.ts";
import { at, NOON, scenario } from "../support/scenario.ts";

const options = [{ type: "String", name: "who" }];
const BY_HAND = job("by-hand", { configName: "a", optionValues: "who: ann" });
const ALONE = job("alone", { template: template() });

async function backedUp(webhook: boolean) {
  const world = await scenario({ webhook });
  world.create(jobConfig("a", { cron: "5 0 12 * * * *", options }));
  const startPolicy = { concurrencyPolicy: "Enqueue", startAfter: at(3600) };
  for (const each of [BY_HAND, ALONE, job("later", { configName: "a", startPolicy })])
    world.create(each);
  await world.until(20);
  return world;
}

describe.each([true, false])("first sent with the webhook on: %s", (before) => {
  it.each([true, false])("a Job that is applied again is unchanged (webhook: %s)", async (now) => {
    const world = await backedUp(before);
    world.webhook = now;
    for (const manifest of [BY_HAND, ...(before === now ? [ALONE] : [])]) {
      const stored = world.job(manifest.metadata.name);
      expect(world.patch(manifest, manifest)).toEqual(stored);
    }
  });

  it.each([true, false])("a restored Job does not run again (webhook: %s)", async (webhook) => {
    const old = await backedUp(before);
    const world = await scenario({ webhook, startMs: NOON + 600_000, seed: 2 });
    for (const each of [...old.jobs(), ...old.configs()]) world.create(restored(each));
    await world.until(3000);
    expect(world.phases()).toEqual({
      "by-hand": "FinishedUnknown",
      alone: "FinishedUnknown",
      [`a.${NOON / 1000 + 5}`]: "FinishedUnknown",
      later: "Queued",
    });
    expect(world.status("alone").condition.finished).toMatchObject({
      result: "FinalStateUnknown",
      message: expect.stringContaining("restored without its status"),
    });
    await world.until(3610);
    expect(world.podNames()).toEqual(["later.1"]);
  });
});

it("knows a restore by Velero's label alone", async () => {
  const world = await scenario();
  world.create(restored(ALONE, { "velero.io/restore-name": "r" }));
  await world.until(10);
  expect([world.phases(), world.pods()]).toEqual([{ alone: "FinishedUnknown" }, []]);
});

it("runs a copy of a Job under another name", async () => {
  const world = await backedUp(true);
  for (const name of ["alone", "by-hand"]) {
    const { metadata } = world.job(name);
    const copy = restored(world.job(name));
    Object.assign(copy.metadata, { name: `${name}-2`, ownerReferences: metadata.ownerReferences });
    world.create(copy);
  }
  await world.until(30);
  expect(world.phases()).toMatchObject({ "alone-2": "Succeeded", "by-hand-2": "Succeeded" });
});

describe.each([true, false])("a Job that comes before its JobConfig (webhook: %s)", (webhook) => {
  it.each([
    [30, "Succeeded"],
    [70, "AdmissionError"],
  ])("by %d s ends as %s", async (seconds, phase) => {
    const world = await scenario({ webhook });
    world.create(BY_HAND);
    await world.until(seconds);
    world.create(jobConfig("a", { options }));
    await world.advance(3);
    expect(world.phases()).toEqual({ "by-hand": phase });
  });
});
