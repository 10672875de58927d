// What doctor makes of statuses that no operator has brought up to date.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pino } from "pino";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { NOTIFIERS } from "../../src/api/notifier.ts";
import { inCluster } from "../../src/cli/cluster.ts";
import type { LocalServer } from "../../src/local/api/server.ts";
import { kubeconfigFor, LocalCluster } from "../../src/local/cluster.ts";
import { examine } from "../../src/manage/doctor.ts";
import { iso, jobConfig, notifier } from "../support/objects.ts";
import { scratchFolder } from "../support/processes.ts";

const kubeconfig = join(scratchFolder(), "kubeconfig");
const log = pino({ enabled: false });
const cluster = new LocalCluster({ log, env: {}, settingsSources: [], onLog: () => undefined });
let server: LocalServer;

beforeAll(async () => {
  server = await cluster.listen();
  writeFileSync(kubeconfig, kubeconfigFor(server));
});
afterAll(() => Promise.all([server.close(), cluster.node.stop(0)]));

const KINDS = [
  {
    check: "Chains",
    resource: JOB_CONFIGS as any,
    manifest: (name: string, namespace: string) => jobConfig(name, { namespace, after: ["x"] }),
    edit: { after: [{ jobConfig: "y" }] },
  },
  {
    check: "Notifiers",
    resource: NOTIFIERS as any,
    manifest: (name: string, namespace: string) => notifier(name, {}, namespace),
    edit: { url: "http://127.0.0.1:1/other" },
  },
];

/** The object with the status that an operator would give it. */
function seen(object: any, status: "True" | "False", message = "") {
  const ready = { type: "Ready", status, reason: "Valid", message, lastTransitionTime: iso(0) };
  const { generation } = object.metadata;
  return { ...object, status: { observedGeneration: generation, conditions: [ready] } };
}

describe.each(KINDS)("the check of $check", ({ check, resource, manifest, edit }) => {
  const inNamespace = (suffix: string, steps: (given: any) => Promise<void>) => {
    const namespace = `${check.toLowerCase()}-${suffix}`;
    return inCluster({ kubeconfig, namespace }, (session) =>
      steps({
        client: session.client,
        create: (name: string) => session.client.create(resource, manifest(name, namespace)),
        checked: async () => (await examine(session)).find(({ name }) => name === check),
      }),
    );
  };

  it("calls Ready only what an operator has seen as it is now", () =>
    inNamespace("edited", async ({ client, create, checked }) => {
      const created = await create("a");
      expect(await checked()).toMatchObject({
        result: "warning",
        message: "a is not Ready: no operator has seen it yet",
      });
      await client.replaceStatus(resource, seen(created, "True"));
      expect(await checked()).toMatchObject({ result: "ok" });
      await client.patch(resource, created.metadata, { spec: edit });
      expect(await checked()).toMatchObject({
        result: "warning",
        message: "a is not Ready: no operator has seen its latest edit yet",
      });
    }));

  it("names a known fault before those that only wait for the operator", () =>
    inNamespace("crowded", async ({ client, create, checked }) => {
      for (const name of ["a", "b", "c"]) await create(name);
      await client.replaceStatus(resource, seen(await create("z"), "False", "it is broken"));
      expect((await checked()).message).toMatch(/^z is not Ready: it is broken; a .* and 1 more$/);
    }));
});
