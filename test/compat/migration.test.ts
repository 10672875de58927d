// The steps of docs/guides/move-from-furiko.md, over objects that Furiko v0.3.0 stored.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import type { NodeCluster } from "../../hack/cluster/node.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { LEASES, PODS } from "../../src/api/kubernetes.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { LeaseLock } from "../../src/kube/lease.ts";
import { FURIKO, hasFurikoFixtures, objectsIn } from "../support/fixtures.ts";
import { furikoCli } from "../support/furiko-cli.ts";
import { G, iso, job, settingsMap } from "../support/objects.ts";
import { eventually } from "../support/processes.ts";
import { apply, createNamespace, observe, reader } from "../support/real-cluster.ts";
import { release, startNodeWithImage, webhookAnswers } from "../support/release.ts";

const LAST_TICK = 1_797_752_400;
const RESOURCES: Record<string, any> = { JobConfig: JOB_CONFIGS, Job: JOBS, Pod: PODS };
const FURIKO_LEASE = { namespace: "furiko-system", name: "execution-controller" };

let cluster: NodeCluster;
let here: ReturnType<typeof reader>;
let recorded: any[];
let restored: any[];
let observer: Awaited<ReturnType<typeof observe>>;

/** Moved in time, so that the last recorded tick was a moment ago and no TTL has run out. */
function readRecording(): any[] {
  if (!hasFurikoFixtures) throw new Error(`this test needs Furiko's recorded objects in ${FURIKO}`);
  const shift = Math.floor((Date.now() / 1000 - LAST_TICK) / 20) * 20 - 20;
  const text = readFileSync(join(FURIKO, "recorded/stored-objects.json"), "utf8")
    .replace(/2026-12-20T[\d:]+Z/g, (time) => iso(Date.parse(time) + shift * 1000))
    .replace(/\b17977\d{5}\b/g, (unix) => String(Number(unix) + shift));
  const parsed = JSON.parse(text);
  return parsed.items ?? parsed;
}

async function restore(objects: any[]) {
  const { client } = cluster.plane;
  const uids = new Map<string, string>();
  const stored = [];
  for (const original of objects) {
    const object = JSON.parse(
      JSON.stringify(original).replace(/[\da-f]{8}-[\da-f-]{27}/g, (uid) => uids.get(uid) ?? uid),
    );
    const metadata = {
      ...object.metadata,
      uid: undefined,
      resourceVersion: undefined,
      managedFields: undefined,
    };
    const live = object.kind === "Pod" && object.status.phase === "Running";
    // A pod that has ended is kept off the node, which would run it again.
    const spec =
      object.kind === "Pod" && !live
        ? { ...object.spec, nodeName: undefined, schedulerName: "none" }
        : object.spec;
    const made = await client.create<any>(RESOURCES[object.kind], { ...object, metadata, spec });
    uids.set(original.metadata.uid, made.metadata.uid);
    stored.push(
      live
        ? made
        : await client.replaceStatus(RESOURCES[object.kind], { ...made, status: object.status }),
    );
  }
  return stored;
}

beforeAll(async () => {
  readRecording();
  cluster = await startNodeWithImage();
  here = reader(cluster.plane);
  await cluster.plane.kubectl("apply", "-f", join(FURIKO, "crds"));
  await cluster.plane.kubectl("wait", "--for=condition=Established", "crd", "--all");
  await createNamespace(cluster.plane, "furiko-system");
  await apply(
    cluster.plane,
    settingsMap({
      jobs: { defaultTTLSecondsAfterFinished: 4321 },
      cron: { maxMissedSchedules: 50 },
    }),
  );
  recorded = readRecording();
  restored = await restore(recorded);
  await eventually(async () =>
    expect((await here.pod("serial-first-gezdqo-0")).status.phase).toBe("Running"),
  );
});
afterAll(() => cluster?.stop());

describe("installing over Furiko", () => {
  const addedNames = (plural: string) =>
    observer.entries
      .filter(
        (entry) =>
          entry.plural === plural &&
          entry.type === "ADDED" &&
          entry.object.metadata.namespace === "default",
      )
      .map(({ object }) => object.metadata.name as string);

  it("does nothing while Furiko holds its Lease, and takes that Lease once Furiko stops", async () => {
    const furiko = new LeaseLock(
      { ref: FURIKO_LEASE, identity: "furiko_1", durationSeconds: 600 },
      cluster.plane.client,
      systemClock,
    );
    await furiko.claim();
    await release(cluster, "install", "--take-ownership", "--force-conflicts");
    const logs = () =>
      cluster.plane.kubectl("logs", "-n", "tenpu-system", "-l", "app.kubernetes.io/name=tenpu");
    await eventually(async () =>
      expect(await logs()).toContain("stop Furiko so that Tenpu can start"),
    );
    const versionsOf = (jobs: any[]) => jobs.map(({ metadata }) => metadata.resourceVersion).sort();
    expect(versionsOf(await here.jobs())).toEqual(
      versionsOf(restored.filter(({ kind }) => kind === "Job")),
    );
    observer = await observe(cluster.plane, false);
    await furiko.release();
    await eventually(async () =>
      expect((await cluster.plane.client.get(LEASES, FURIKO_LEASE))?.spec?.holderIdentity).toBe(
        "tenpu",
      ),
    );
    expect((await furiko.claim()).held).toBe(false);
  });

  it("carries the schedule on from Furiko's last tick, under Furiko's settings", async () => {
    const last = Date.parse(
      restored.find(({ metadata }) => metadata.name === "ticker").status.lastScheduled,
    );
    await eventually(async () =>
      expect((await here.config("ticker")).status.lastSuccess.name).toMatch(/^ticker\.\d+$/),
    );
    const { status } = await here.config("ticker");
    const ticks = addedNames("jobs")
      .map((name) => Number(name.split(".")[1]) * 1000)
      .filter((tick) => tick <= Date.parse(status.lastScheduled));
    expect(Math.min(...ticks)).toBeGreaterThan(last);
    expect(ticks.length + (status.skippedTicks?.ConcurrencyForbidden ?? 0)).toBe(
      (Date.parse(status.lastScheduled) - last) / 20_000,
    );
    expect((await here.job(status.lastSuccess.name)).spec.ttlSecondsAfterFinished).toBe(4321);
  });

  it("loses no field and reruns nothing", async () => {
    for (const { kind, metadata, spec, status } of restored) {
      const now: any = await cluster.plane.client.get(RESOURCES[kind], metadata);
      const { uid, labels, annotations, finalizers, ownerReferences } = metadata;
      expect(now.metadata).toMatchObject(
        JSON.parse(JSON.stringify({ uid, labels, annotations, finalizers, ownerReferences })),
      );
      expect(now.spec).toEqual(spec);
      if (kind === "Job")
        expect([now.status.phase, now.status.startTime]).toEqual([status.phase, status.startTime]);
      if (status?.state === "Finished") expect(now.status).toEqual(status);
      if (kind !== "JobConfig" || metadata.name === "ticker") continue;
      // The Jobs that it lists were given a new UID and creation time when they were restored.
      const lasting = JSON.stringify(status, (key, value) =>
        ["uid", "creationTimestamp"].includes(key) ? undefined : value,
      );
      expect(now.status).toMatchObject(JSON.parse(lasting));
    }
    expect(addedNames("pods").filter((name) => !name.startsWith("ticker."))).toEqual([]);
  });

  it("keeps the running pod, and starts the queued Job when it ends", async () => {
    const { metadata, status } = await here.pod("serial-first-gezdqo-0");
    expect([status.phase, metadata.deletionTimestamp]).toEqual(["Running", undefined]);
    await cluster.plane.client.patch(PODS, metadata, { spec: { activeDeadlineSeconds: 1 } });
    expect((await here.reaches("serial-first", "Failed")).status.tasks).toMatchObject([
      { name: "serial-first-gezdqo-0" },
    ]);
    await here.reaches("serial-second", "Running");
    expect((await here.job("greet-later")).status.phase).toBe("Queued");
    await observer.stop();
  });

  it("gives the recorded phases, results and substitutions when the same JobConfigs run afresh", async () => {
    await createNamespace(cluster.plane, "afresh");
    await webhookAnswers(cluster, "afresh");
    const { client } = cluster.plane;
    const afresh = reader(cluster.plane, "afresh");
    const configs = objectsIn(join(FURIKO, "recorded/jobconfigs-as-applied.yaml"));
    await apply(
      cluster.plane,
      ...configs.map((config) => ({
        ...config,
        metadata: { ...config.metadata, namespace: "afresh" },
      })),
    );
    const adHoc = recorded.filter(({ kind, spec }) => kind === "Job" && spec.type === "Adhoc");
    for (const { metadata, spec } of adHoc) {
      const { optionValues, startPolicy } = spec;
      await client.create(
        JOBS,
        job(
          metadata.name,
          { configName: metadata.ownerReferences[0].name, optionValues, startPolicy },
          { namespace: "afresh" },
        ),
      );
    }
    await afresh.reaches("victim-run", "Running");
    await eventually(() => furikoCli(client, "afresh").kill("victim-run"));
    await eventually(async () =>
      expect((await afresh.config("ticker")).status.lastResult).toBe("Success"),
    );

    const essence = ({ metadata, spec, status }: any, pods: any[]) => ({
      optionHash: metadata.annotations?.[`${G}option-spec-hash`],
      spec: [
        spec.type,
        spec.optionValues,
        spec.startPolicy,
        spec.template.maxAttempts,
        spec.template.taskPendingTimeoutSeconds,
      ],
      substitutions: { ...spec.substitutions, "jobconfig.uid": "", "jobconfig.namespace": "" },
      status: [
        status.phase,
        status.state,
        status.createdTasks,
        status.condition.finished?.result,
        status.condition.queueing?.reason,
        status.parallelStatus,
      ],
      tasks: status.tasks
        ?.map((task: any) =>
          JSON.stringify([
            task.parallelIndex,
            task.retryIndex,
            task.status.state,
            task.status.result,
            task.status.reason,
            task.containerStates[0].exitCode,
          ]),
        )
        .sort(),
      pods: pods
        .filter((pod) => pod.metadata.ownerReferences[0].name === metadata.name)
        .map((pod) =>
          JSON.stringify([
            {
              ...pod.metadata.labels,
              [`${G}job-uid`]: "",
              "tenpu.dev/job": "",
              "tenpu.dev/job-config": "",
            },
            pod.metadata.annotations,
            pod.spec.containers[0].command,
          ]).replace(metadata.name, "JOB"),
        )
        .sort(),
    });
    const recordedPods = recorded.filter(({ kind }) => kind === "Pod");
    const pairs = adHoc.map((original) => [original, original.metadata.name]);
    pairs.push([
      recorded.find(({ spec }) => spec.type === "Scheduled"),
      (await afresh.config("ticker")).status.lastSuccess.name,
    ]);
    for (const [original, name] of pairs) {
      const wanted = essence(original, recordedPods);
      // The documented difference: a killed attempt says so, and its pod stays for its log.
      if (original.status.phase === "Killed") {
        wanted.tasks = wanted.tasks.map((task: string) =>
          task.replace('"Failed","Error"', '"Killed",null'),
        );
        wanted.pods = [expect.any(String)];
      }
      await eventually(async () =>
        expect(essence(await afresh.job(name), await afresh.pods())).toEqual(wanted),
      );
    }
  });
});
