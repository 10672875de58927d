// The local node must end a pod as the real one does.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, it } from "vitest";
import { PODS } from "../../src/api/kubernetes.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { kindOf } from "../../src/local/api/catalog.ts";
import { Registry } from "../../src/local/api/registry.ts";
import { Store } from "../../src/local/api/store.ts";
import { LocalNode } from "../../src/local/node/local-node.ts";
import { describePod, ENDINGS, heldPod, patternOf, shellCommand } from "../support/pod-endings.ts";
import { eventually, scratchFolder } from "../support/processes.ts";

const folder = scratchFolder();
const registry = new Registry(new Store(), { clock: systemClock, random: Math.random });
const ready = new Set<string>();
const node = new LocalNode(registry, systemClock, process.env, ({ metadata }, container, log) =>
  log.stream(true)(
    (text) => text && ready.add(`${metadata.name}/${container}`),
    () => {},
  ),
);
node.start();
afterAll(() => node.stop(0));

const rows = Object.entries(ENDINGS).filter(([, { on }]) => on?.includes("local"));

it.concurrent.for(rows)(
  "a pod that %s ends as on the real node",
  async ([name, ending], { expect }) => {
    const go = join(folder, name);
    const pod = heldPod(name, ending, shellCommand, go);
    if (pod.spec.activeDeadlineSeconds) pod.spec.activeDeadlineSeconds = 3;
    registry.create(kindOf(PODS), pod);
    const now = (): any => registry.store.get(PODS, pod.metadata);
    for (const action of ending.actions ?? []) {
      for (const container of pod.spec.containers)
        await eventually(() => expect(ready).toContain(`${name}/${container.name}`));
      if (action === "delete") registry.delete(kindOf(PODS), pod.metadata);
      if (action !== "finish") continue;
      writeFileSync(go, "");
      await eventually(() =>
        expect(now().status.containerStatuses[0].state.terminated).toBeDefined(),
      );
    }
    await eventually(() => expect(describePod(now())).toMatch(patternOf(ending)), 20_000);
  },
);
