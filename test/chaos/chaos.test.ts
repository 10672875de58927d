// 200 schedules on a real control plane, through one fault after another.
// A round takes about two minutes; TENPU_CHAOS_ROUNDS says how many to run.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { ControlPlane, flags } from "../../hack/cluster/control-plane.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { checkHistory } from "../simulation/checker/check.ts";
import { jobConfig, template } from "../support/objects.ts";
import { eventually, scratchFolder } from "../support/processes.ts";
import { apply, observe, reader } from "../support/real-cluster.ts";
import {
  ACCOUNTS,
  attribute,
  AUDIT_POLICY,
  grantChartRoles,
  type Replica,
  startReplica,
} from "./replicas.ts";

const ROUNDS = Number(process.env.TENPU_CHAOS_ROUNDS ?? 3);
const LEASE_MS = 15_000;
const NAMES = Array.from({ length: 200 }, (_, i) => `s${i}`);
const folder = scratchFolder();

let plane: ControlPlane;
let observer: Awaited<ReturnType<typeof observe>>;
const replicas: Replica[] = [];

const addReplica = async () =>
  void replicas.push(await startReplica(plane, `operator-${replicas.length + 1}`));
const leader = (except?: Replica) =>
  eventually(
    () =>
      replicas.find((each) => each !== except && each.leadingSinceMs()) ??
      expect.fail("no replica leads"),
  );

/** Resolves when a tick that is not yet due has got its Job. */
async function expectScheduling() {
  const [from, nowSeconds] = [observer.entries.length, Date.now() / 1000];
  const isNew = ({ plural, object }: any) =>
    plural === "jobs" && Number(object.metadata.name?.split(".")[1]) > nowSeconds;
  await eventually(() => expect(observer.entries.slice(from).some(isNew)).toBe(true), 90_000);
}

/** Resolves to the time from the signal until another replica was scheduling. */
async function replaceLeader(signal: NodeJS.Signals): Promise<number> {
  const [old, sentMs] = [await leader(), Date.now()];
  await old.daemon.stop(signal);
  const tookMs = (await leader(old)).leadingSinceMs()! - sentMs;
  console.log(`after ${signal}, the standby was scheduling in ${tookMs} ms`);
  await Promise.all([addReplica(), expectScheduling()]);
  return tookMs;
}

beforeAll(async () => {
  writeFileSync(join(folder, "policy.json"), JSON.stringify(AUDIT_POLICY));
  const apiServerFlags = flags({
    "audit-policy-file": join(folder, "policy.json"),
    "audit-log-path": join(folder, "audit.log"),
    "audit-log-maxsize": 2000,
    // Watches then come from etcd, so that compaction bites and the observer outlives a restart.
    "watch-cache": false,
  });
  plane = await ControlPlane.start({ apiServerFlags });
  await plane.installCrds();
  await grantChartRoles(
    plane,
    "settings.jobs.defaultTTLSecondsAfterFinished=0,settings.jobs.keepLatestFailedSeconds=0,settings.cron.maxMissedSchedules=1,settings.jobConfigs.maxEnqueuedJobs=1",
  );
  observer = await observe(plane, true);
  await addReplica();
  await addReplica();
  for (const [i, name] of NAMES.entries()) {
    // Most runs outlast several ticks, which tests the limits and is what two cores can bear.
    const command =
      i % 20 === 0 ? ["fail", "0"] : ["succeed", i % 10 === 0 || i % 23 === 0 ? "0.5" : "18"];
    const policy = ["Allow", "Enqueue", "Enqueue"][i % 10] ?? "Forbid";
    await plane.client.create(
      JOB_CONFIGS,
      jobConfig(name, {
        cron: `${Math.floor(i / 10) % 5}/5 * * * * * *`,
        policy,
        template: template(command, { maxAttempts: 2 }),
      }),
    );
  }
  await expectScheduling();
});

afterAll(async () => {
  await Promise.all(replicas.map(({ relay }) => relay.close()));
  await plane?.stop();
});

describe.each(Array.from({ length: ROUNDS }, (_, i) => i + 1))("round %d", (round) => {
  it("hands over within 2 s of SIGTERM", async () => {
    await sleep(5000);
    expect(await replaceLeader("SIGTERM")).toBeLessThan(2000);
  });

  it("fails over within the Lease's duration and 2 s of SIGKILL", async () => {
    expect(await replaceLeader("SIGKILL")).toBeLessThan(LEASE_MS + 2000);
  });

  it("replaces a leader that is paused in the middle of a tick, which then stands by", async () => {
    const old = await leader();
    await sleep(1020 - (Date.now() % 1000));
    old.daemon.signal("SIGSTOP");
    await leader(old);
    await expectScheduling();
    old.daemon.signal("SIGCONT");
    await eventually(() => expect(old.leadingSinceMs()).toBeUndefined());
  });

  it.each(["kube-apiserver", "etcd"])(
    "carries on after %s is killed and restarted",
    async (name) => {
      const daemon = plane.daemons.get(name)!;
      await daemon.stop("SIGKILL");
      daemon.start();
      await daemon.until(name, async () => (await plane.fetch("/readyz")) === "ok");
      await expectScheduling();
    },
  );

  it("carries on through a black hole and compaction, a rotated token and 429s", async () => {
    const victim = await leader();
    const from = victim.lines().length;
    const logged = (text: string) =>
      victim
        .lines()
        .slice(from)
        .some(({ msg }) => msg.includes(text));
    // A short one costs the open connections; a long one, the Lease too.
    victim.relay.blackHole();
    await sleep(round % 2 === 1 ? 1000 : 20_000);
    victim.relay.heal();
    await expectScheduling();

    const revoked = await (await leader()).rotateToken();
    const limited = {
      nominalConcurrencyShares: 1,
      lendablePercent: 0,
      borrowingLimitPercent: 0,
      limitResponse: { type: "Reject" },
    };
    const resourceRules = [
      {
        apiGroups: ["", "execution.furiko.io"],
        resources: ["*"],
        verbs: ["create", "update"],
        namespaces: ["*"],
      },
    ];
    const rules = [{ subjects: [{ kind: "Group", group: { name: ACCOUNTS } }], resourceRules }];
    const narrow = { apiVersion: "flowcontrol.apiserver.k8s.io/v1", metadata: { name: "narrow" } };
    await apply(
      plane,
      { ...narrow, kind: "PriorityLevelConfiguration", spec: { type: "Limited", limited } },
      {
        ...narrow,
        kind: "FlowSchema",
        spec: { matchingPrecedence: 500, priorityLevelConfiguration: { name: "narrow" }, rules },
      },
    );
    await eventually(async () =>
      expect(await plane.fetch("/metrics")).toMatch(
        /flowcontrol_rejected_requests_total.*"narrow".* \d\d+/,
      ),
    );
    await expectScheduling();
    await plane.kubectl("delete", "flowschema,prioritylevelconfiguration", "narrow");

    // It must reach past where the replica's quiet watches stand, and the observer may be behind.
    const { resourceVersion } = await plane.client.list(JOB_CONFIGS, { namespace: "none" });
    await eventually(() => expect(observer.position()).toBeGreaterThan(Number(resourceVersion)));
    const compacted = await fetch(`${plane.etcdUrl}/v3/kv/compaction`, {
      method: "POST",
      body: JSON.stringify({ revision: observer.position() }),
    });
    expect(compacted.status).toBe(200);
    await eventually(() =>
      expect(plane.kubectl("auth", "whoami", `--token=${revoked}`)).rejects.toThrow(
        /Unauthorized|logged in/,
      ),
    );
    await eventually(
      () =>
        expect(
          logged("too old") || logged("no longer scheduling"),
          victim.daemon.log.slice(-3000),
        ).toBe(true),
      120_000,
    );
    await expectScheduling();
  });
});

it("has kept every guarantee, and comes to rest", async () => {
  const here = reader(plane);
  // Disabling makes each JobConfig account for every tick up to then.
  for (const name of NAMES)
    await plane.client.patch(
      JOB_CONFIGS,
      { namespace: "default", name },
      { spec: { schedule: { disabled: true } } },
    );
  await eventually(
    async () => expect((await sleep(2000, await here.jobs())).length).toBe(0),
    150_000,
  );
  await eventually(() => {
    const last = observer.entries.findLast(({ plural }) => plural !== "leases")!;
    expect(Date.now() - last.atMs, "the operator keeps writing").toBeGreaterThan(5000);
  });
  const end = { atMs: Date.now(), idleMs: 4000 };
  const history = attribute(await observer.stop(), join(folder, "audit.log"));
  const jobs = history.filter(({ plural, type }) => plural === "jobs" && type === "ADDED");
  console.log(`checked ${history.length} changes, with ${jobs.length} Jobs`);
  expect(new Set(jobs.map(({ actor }) => actor)).size).toBeGreaterThan(3);
  // The observer's clock is the operators', but it hears of a change a moment late.
  expect(checkHistory(history, { skewMs: 3000, end })).toEqual([]);
  expect(replicas.flatMap(({ lines }) => lines().filter(({ level }) => level === "error"))).toEqual(
    [],
  );
});
