// `tenpu controller` against a real control plane, with no webhook. The test plays the kubelet.
import { once } from "node:events";
import { createServer } from "node:https";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { ControlPlane } from "../../hack/cluster/control-plane.ts";
import { type Daemon, freePorts } from "../../hack/cluster/daemon.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { LEASES } from "../../src/api/kubernetes.ts";
import { selfSign } from "../../src/operator/certificate.ts";
import { checkHistory } from "../simulation/checker/check.ts";
import { FURIKO, hasFurikoFixtures, objectsIn } from "../support/fixtures.ts";
import { G, iso, job, jobConfig, settingsMap, template } from "../support/objects.ts";
import { eventually } from "../support/processes.ts";
import { apply, createNamespace, observe, reader, startOperator } from "../support/real-cluster.ts";

let plane: ControlPlane;
let observer: Awaited<ReturnType<typeof observe>>;
let operators: Daemon[];
let port: number;

const created = (plural: string, prefix: string) =>
  observer.entries.filter(
    (entry) =>
      entry.plural === plural &&
      entry.type === "ADDED" &&
      entry.object.metadata.name.startsWith(prefix),
  );
const ticksOf = (name: string) =>
  created("jobs", `${name}.`).map(({ object }) =>
    Number(object.metadata.annotations[`${G}schedule-time`]),
  );
const disable = (name: string, namespace = "default") =>
  plane.client.patch(JOB_CONFIGS, { namespace, name }, { spec: { schedule: { disabled: true } } });
const leader = () => operators.find(({ pid, log }) => pid && log.includes('"scheduling"'))!;

beforeAll(async () => {
  plane = await ControlPlane.start();
  await plane.installCrds();
  await createNamespace(plane, "furiko-system");
  await apply(plane, settingsMap({ cron: { maxMissedSchedules: 100 } }));
  observer = await observe(plane, true);
  [port] = (await freePorts(1)) as [number];
  operators = [
    await startOperator(plane, [`--http-address=127.0.0.1:${port}`]),
    await startOperator(plane),
  ];
});
afterAll(() => plane?.stop());

describe("the operator on a real API server", () => {
  it("takes a tick to its pod in two writes, and on to a result", async () => {
    const tickMs = Date.now() + 3000;
    await apply(
      plane,
      jobConfig("once", {
        cron: "0/1 * * * * * *",
        policy: "Forbid",
        schedule: { constraints: { notBefore: iso(tickMs), notAfter: iso(tickMs) } },
      }),
    );
    const name = `once.${Math.floor(tickMs / 1000)}`;
    await reader(plane).reaches(name, "Succeeded");
    const versionOf = ({ object }: any) => Number(object.metadata.resourceVersion);
    const [pod] = created("pods", name);
    expect(pod!.object).toMatchObject({
      metadata: { name: `${name}.1` },
      spec: { hostname: `${name.replace(".", "-")}-1` },
    });
    const before = observer.entries.filter(
      (entry) => entry.object.metadata.name === name && versionOf(entry) < versionOf(pod),
    );
    expect(before.map(({ type }) => type)).toEqual(["ADDED"]);
    await eventually(async () =>
      expect((await reader(plane).config("once")).status).toMatchObject({
        lastScheduled: iso(tickMs),
        lastSuccess: { name },
        active: 0,
      }),
    );
  });

  it("serves probes and metrics", async () => {
    const get = (path: string) => fetch(`http://127.0.0.1:${port}${path}`);
    expect([(await get("/healthz")).status, (await get("/readyz")).status]).toEqual([200, 200]);
    const metrics = await (await get("/metrics")).text();
    expect(metrics).toContain("tenpu_leader 1");
    expect(metrics).toContain('tenpu_tick_lateness_seconds_count{namespace="default"} 1');
  });

  it("admits Jobs that no webhook has seen, and starts them in order", async () => {
    const options = [{ type: "String", name: "who", required: true }];
    await apply(
      plane,
      jobConfig("serial", {
        policy: "Enqueue",
        options,
        command: ["succeed", "0.2", "${option.who}"],
      }),
    );
    const names = ["turn-c", "turn-a", "turn-d", "turn-b"];
    for (const name of names)
      await plane.client.create(
        JOBS,
        job(name, { configName: "serial", optionValues: `who: ${name}` }),
      );
    await reader(plane).reaches("turn-b", "Succeeded");
    expect(
      created("pods", "turn-").map(({ object }) => object.spec.containers[0].command[2]),
    ).toEqual(names);
  });

  it("says what is wrong with each bad object, and delays no other", async () => {
    await createNamespace(plane, "full");
    await apply(plane, {
      apiVersion: "v1",
      kind: "ResourceQuota",
      metadata: { namespace: "full", name: "none" },
      spec: { hard: { pods: "0" } },
    });
    await plane.kubectl("wait", "-n", "full", "quota/none", "--for=jsonpath={.status.used.pods}=0");
    await apply(
      plane,
      jobConfig("expression", { cron: "61 * * * *" }),
      jobConfig("zone", { cron: "* * * * *", timezone: "Europe/Berlni" }),
      job("refused-pod", { template: template(undefined, {}, { dnsPolicy: "Sometimes" }) }),
      job("no-parent", { configName: "missing" }),
      job("over-quota", { template: template() }, { namespace: "full" }),
      jobConfig("fine", { cron: "0/1 * * * * * *" }),
    );
    const [here, full] = [reader(plane), reader(plane, "full")];
    const ready = async (name: string) => (await here.config(name)).status.conditions[0];
    await eventually(async () => {
      expect(await ready("expression")).toMatchObject({
        status: "False",
        message: expect.stringMatching(/expression: "61".*minute.*0 to 59/),
      });
      expect((await ready("zone")).message).toContain('did you mean "Europe/Berlin"');
      expect((await full.job("over-quota")).status.condition.waiting.message).toContain(
        "exceeded quota",
      );
      expect(ticksOf("fine").length).toBeGreaterThan(2);
    });
    expect(
      (await here.reaches("refused-pod", "AdmissionError")).status.condition.finished.message,
    ).toContain("spec.dnsPolicy");
    expect((await here.reaches("no-parent", "Queued")).status.condition.queueing.message).toContain(
      "for its JobConfig",
    );
    expect(await plane.kubectl("get", "events", "-n", "full")).toContain("CreatePodFailed");
    expect((await disable("fine")).status?.skippedTicks).toBeUndefined();
    await plane.kubectl("delete", "quota", "none", "-n", "full");
    await full.reaches("over-quota", "Succeeded");
  });

  it("creates a pod again that a webhook refused with a 400", async () => {
    let calls = 0;
    const pair = await selfSign(["localhost"], Date.now());
    const webhook = createServer(pair, async (request, reply) => {
      const {
        apiVersion,
        kind,
        request: { uid, dryRun },
      } = (await json(request)) as any;
      const response = { uid, allowed: !dryRun && ++calls > 1, status: { message: "not yet" } };
      reply.end(JSON.stringify({ apiVersion, kind, response }));
    });
    await once(webhook.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void webhook.close().closeAllConnections());
    await createNamespace(plane, "guarded", { guarded: "yes" });
    const url = `https://localhost:${(webhook.address() as any).port}`;
    await apply(plane, {
      apiVersion: "admissionregistration.k8s.io/v1",
      kind: "ValidatingWebhookConfiguration",
      metadata: { name: "pods" },
      webhooks: [
        {
          name: "pods.example.com",
          clientConfig: { url, caBundle: btoa(pair.cert) },
          rules: [
            { apiGroups: [""], apiVersions: ["v1"], operations: ["CREATE"], resources: ["pods"] },
          ],
          namespaceSelector: { matchLabels: { guarded: "yes" } },
          admissionReviewVersions: ["v1"],
          sideEffects: "None",
        },
      ],
    });
    await eventually(() =>
      expect(
        plane.kubectl("run", "probe", "-n", "guarded", "--image=x", "--dry-run=server"),
      ).rejects.toThrow(/not yet/),
    );
    await apply(plane, job("second-try", { template: template() }, { namespace: "guarded" }));
    await reader(plane, "guarded").reaches("second-try", "Succeeded");
    expect(calls).toBe(2);
  });

  it("stores the status of a Job with the most indexes that are allowed", async () => {
    const withKeys = Array.from({ length: 1000 }, (_, i) => `${i}-`.padEnd(125, "x"));
    await plane.client.create(
      JOBS,
      job("widest", {
        ttlSecondsAfterFinished: 3600,
        template: template(["succeed", "0"], { parallelism: { withKeys } }),
      }),
    );
    const { status } = await reader(plane).reaches("widest", "Succeeded", 200_000);
    expect(status.tasks).toHaveLength(1000);
    expect(
      new Set(
        created("pods", "widest.").map(
          ({ object }) => object.metadata.annotations[`${G}task-parallel-index`],
        ),
      ).size,
    ).toBe(1000);
  });

  if (hasFurikoFixtures) {
    it("runs Furiko's own cron examples", async () => {
      await createNamespace(plane, "examples");
      const examples = ["20-cron-schedule", "21-hash-cron-expression", "22-multi-cron-expression"];
      const metadata = (config: any) => ({ ...config.metadata, namespace: "examples" });
      // Their ticks are up to two hours apart, so each is given a last run to catch up from.
      await apply(
        plane,
        settingsMap({ cron: { maxMissedSchedules: 1, maxDowntimeThresholdSeconds: 10_000 } }),
      );
      for (const operator of operators) expect(await operator.stop("SIGTERM")).toBe(0);
      const configs = examples.flatMap((name) =>
        objectsIn(join(FURIKO, `examples/jobconfigs/${name}.yaml`)),
      );
      for (const config of configs) {
        // One example ends in 2027, and this test must outlast it.
        if (Date.parse(config.spec.schedule.constraints?.notAfter) < Date.now())
          delete config.spec.schedule.constraints.notAfter;
        const made = await plane.client.create(JOB_CONFIGS, {
          ...config,
          metadata: metadata(config),
        });
        await plane.client.replaceStatus(JOB_CONFIGS, {
          ...made,
          status: { lastScheduled: iso(Date.now() - 9_000_000) },
        });
      }
      operators = [await startOperator(plane), await startOperator(plane)];
      for (const {
        metadata: { name },
      } of configs) {
        await eventually(async () =>
          expect((await reader(plane, "examples").config(name)).status.lastResult).toBe("Success"),
        );
        await disable(name, "examples");
      }
      expect(ticksOf("cron-schedule")[0]! % 900).toBe(0);
      expect(ticksOf("multi-cron-expression")[0]! % 1800).toBe(0);
      expect(Date.now() / 1000 - ticksOf("hash-cron-expression")[0]!).toBeLessThan(360);
      await apply(plane, settingsMap({ cron: { maxMissedSchedules: 100 } }));
    });
  }

  it("doubles and loses no tick when the leader is killed, and Forbid never overlaps", async () => {
    const cron = "0/1 * * * * * *";
    const fleeting = jobConfig("every", { cron, command: ["succeed", "0"] });
    await apply(
      plane,
      fleeting,
      jobConfig("alone", { cron, policy: "Forbid", command: ["succeed", "1.5"] }),
    );
    await eventually(() => expect(ticksOf("every").length).toBeGreaterThan(3));
    await leader().stop("SIGKILL");
    const killedAt = Date.now() / 1000;
    await eventually(() => {
      for (const name of ["every", "alone"])
        expect(ticksOf(name).at(-1)).toBeGreaterThan(killedAt + 20);
    });
    await Promise.all([disable("every"), disable("alone")]);
    const ticks = ticksOf("every");
    expect(ticks).toEqual(ticks.map((_, i) => ticks[0]! + i));
    const unfinished = new Set<string>();
    for (const { plural, object } of observer.entries) {
      if (plural !== "pods" || !object.metadata.name.startsWith("alone.")) continue;
      unfinished[object.status.phase === "Pending" ? "add" : "delete"](object.metadata.name);
      expect(unfinished.size).toBeLessThan(2);
    }
    expect((await reader(plane).config("alone")).status.lastSkipped.reason).toBe(
      "ConcurrencyForbidden",
    );
  });

  it("gives up on a Job whose JobConfig never comes", async () => {
    const { status } = await reader(plane).reaches("no-parent", "AdmissionError");
    expect(status.condition.finished.message).toContain('no JobConfig "missing"');
  });

  it("stops cleanly on SIGTERM, letting go of the Lease, and logs only JSON", async () => {
    const last = leader();
    expect(await last.stop("SIGTERM")).toBe(0);
    expect(
      (await plane.client.get(LEASES, { namespace: "default", name: "tenpu" }))?.spec
        ?.holderIdentity,
    ).toBe("");
    const lines = last.log
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(lines.at(-1)).toMatchObject({ level: "info", msg: "stopped" });
    expect(lines.filter(({ level }) => level === "error")).toEqual([]);
  });

  it("kept every guarantee throughout", async () => {
    const history = (await observer.stop()).filter(
      ({ object }) => object.metadata.namespace !== "examples",
    );
    expect(checkHistory(history, { skewMs: 0 })).toEqual([]);
  });
});
