// Against the real CronJob and Job controllers. The test plays the kubelet for both sides.
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, it } from "vitest";
import { binary } from "../../hack/cluster/binaries.ts";
import { ControlPlane } from "../../hack/cluster/control-plane.ts";
import { Daemon, run } from "../../hack/cluster/daemon.ts";
import { cronJob, jobConfig } from "../support/objects.ts";
import { eventually, TENPU, tenpuAsync } from "../support/processes.ts";
import { apply, createNamespace, observe, reader, startOperator } from "../support/real-cluster.ts";

let plane: ControlPlane;
let observer: Awaited<ReturnType<typeof observe>>;
/** The first tick of every scenario. */
let firstMs: number;

const tenpu = (namespace: string, ...args: string[]) =>
  tenpuAsync([...args, "-n", namespace, "--kubeconfig", plane.kubeconfig]);
const until = (seconds: number) => sleep(Math.max(0, firstMs + seconds * 1000 - Date.now()));
const sideOf = ({ metadata }: any) => (metadata.labels["job-name"] ? "CronJob" : "Tenpu");

/** The first pod of each run, with the minute of its tick, counted from the first. */
function runsOf(namespace: string, name: string) {
  const pods = observer.entries.filter(
    ({ plural, object: { metadata } }) =>
      plural === "pods" &&
      metadata.namespace === namespace &&
      new RegExp(`^${name}[.-]`).test(metadata.name),
  );
  const owners = [
    ...new Set(pods.map(({ object }) => object.metadata.ownerReferences?.[0].name).filter(Boolean)),
  ];
  return owners.map((owner) => {
    const own = pods.filter(({ object }) => object.metadata.ownerReferences?.[0].name === owner);
    const [number, side] = [Number(/\d+$/.exec(owner)![0]), sideOf(own[0]!.object)];
    const endMs =
      own.find(({ type, object }) => type === "DELETED" || object.status.phase !== "Pending")
        ?.atMs ?? Infinity;
    const count = own.filter(({ type }) => type === "ADDED").length;
    return {
      side,
      owner,
      count,
      endMs,
      startMs: own[0]!.atMs,
      minute: (side === "CronJob" ? number : number / 60) - firstMs / 60_000,
    };
  });
}
const ticksOf = (namespace: string, name: string) =>
  runsOf(namespace, name).map(({ side, minute }) => `${minute} ${side}`);

/** A run that starts this long after its tick has waited for another. No busy machine is as slow. */
const LATE_SECONDS = 15;
const TWINS = ["plain", "failing", "overdue", "several", "dialect", "late", "replaced"];

beforeAll(async () => {
  plane = await ControlPlane.start();
  expect(await tenpu("default", "doctor")).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/failed +CRDs .*is missing[^]*failed +Leader/),
  });
  await plane.installCrds();
  await Promise.all(["twins", "live"].map((name) => createNamespace(plane, name)));
  await apply(plane, jobConfig("idle"));
  expect((await tenpu("default", "why", "idle")).stdout).toContain(
    "No Tenpu operator is the leader",
  );
  await startOperator(plane);
  observer = await observe(plane, true);
  // Everything must be set up within one minute.
  if (Date.now() % 60_000 > 30_000) await sleep(60_000 - (Date.now() % 60_000));
  firstMs = Math.ceil(Date.now() / 60_000) * 60_000;
  const twin = (name: string, spec: object, job: object, command: string[]) =>
    cronJob(name, { failedJobsHistoryLimit: 9, ...spec }, job, { command }, "twins");
  // To a CronJob, */1 is a star, so only the weekday counts, which is not today's.
  const never = `* * */1 * ${(new Date(firstMs).getUTCDay() + 2) % 7}`;
  const second = new Date(firstMs + 60_000 + 9 * 3_600_000);
  await apply(
    plane,
    twin(
      "plain",
      {
        schedule: `${second.getUTCMinutes()}/90 ${second.getUTCHours()} * * *`,
        timeZone: "Asia/Tokyo",
      },
      {},
      ["succeed", "1"],
    ),
    twin("failing", {}, { backoffLimit: 1 }, ["fail", "0"]),
    twin("overdue", {}, { activeDeadlineSeconds: 3 }, ["manual"]),
    twin("several", {}, { completions: 3, parallelism: 2, backoffLimit: 0 }, ["succeed", "1"]),
    twin("dialect", { schedule: never }, {}, ["succeed", "1"]),
    twin("late", { concurrencyPolicy: "Forbid" }, {}, ["succeed", `${61 + LATE_SECONDS}`]),
    twin("replaced", { concurrencyPolicy: "Replace" }, {}, ["manual"]),
    cronJob("across", {}, {}, {}, "live"),
    cronJob("busy", { concurrencyPolicy: "Forbid" }, {}, { command: ["succeed", "68"] }, "live"),
    cronJob("interrupted", {}, {}, {}, "live"),
    cronJob("resting", { suspend: true }, {}, {}, "live"),
  );
  await plane.kubectl(
    "apply",
    "-f",
    plane.file("twins.yaml", (await tenpu("twins", "import", "--from-cluster", "--strict")).stdout),
  );
  expect(Date.now()).toBeLessThan(firstMs);
});
afterAll(async () => {
  await observer?.stop();
  await plane?.stop();
});

const handOver = (name: string, ...flags: string[]) =>
  tenpu("live", "import", "--from-cluster", "--apply", name, ...flags);

/** Resolves to the running command, as soon as it has suspended the CronJob. */
async function halfWay(name: string) {
  const flags = ["--from-cluster", "--apply", "--yes", name, "-n", "live"];
  const argv = [...TENPU, "import", ...flags, "--kubeconfig", plane.kubeconfig];
  const command = Daemon.spawn(argv, plane.file(`${name}.log`, ""));
  await command.until("the suspension", () => command.log.includes("suspended;"));
  return command;
}

it.concurrent("a hand-over across a tick runs it once, and so does the way back", async () => {
  expect(await handOver("across")).toMatchObject({
    status: 1,
    stdout: expect.stringContaining("suspend the CronJob"),
    stderr: expect.stringContaining("nothing was changed"),
  });
  expect((await handOver("resting", "--yes")).stdout).toContain("its JobConfig is disabled");
  await until(30);
  const command = await halfWay("across");
  command.signal("SIGSTOP");
  await until(62);
  const [status, stdout] = [await command.stop("SIGCONT"), command.log];
  expect([status, stdout]).toEqual([0, expect.stringContaining("runs now")]);
  await until(70);
  expect((await handOver("across", "--yes")).stdout).toContain("already handed over");
  const commands = stdout.split("\n").filter((line) => line.startsWith("  "));
  const script = `set -e; tenpu() { ${TENPU.join(" ")} "$@"; }; kubectl() { ${binary("kubectl")} "$@"; }\n${commands.join("\n")}`;
  await run(["bash", "-c", script], {
    env: { PATH: process.env.PATH, HOME: plane.folder, KUBECONFIG: plane.kubeconfig },
  });
  await until(90);
  expect([
    await plane.kubectl("get", "cronjob", "across", "-n", "live", "-o", "jsonpath={.spec.suspend}"),
    ticksOf("live", "across"),
  ]).toEqual(["false", ["0 CronJob", "1 Tenpu"]]);
});

it.concurrent(
  "a hand-over waits for a run that is still going, and carries on after an interruption",
  async () => {
    await until(0);
    await eventually(async () =>
      expect(
        await plane.kubectl("get", "cronjob/busy", "-n", "live", "-o=jsonpath={.status.active}"),
      ).toContain("busy-"),
    );
    const busy = handOver("busy", "--yes");
    await until(35);
    await (await halfWay("interrupted")).stop("SIGKILL");
    const ready = async () =>
      (await reader(plane, "live").config("interrupted")).status.conditions[0].reason;
    await eventually(async () => expect(await ready()).toBe("HandOverUnfinished"));
    await until(64);
    expect([(await handOver("interrupted", "--yes")).status, (await busy).status]).toEqual([0, 0]);
    await until(90);
    expect(await ready()).toBe("Valid");
    for (const name of ["interrupted", "busy"])
      expect(ticksOf("live", name), name).toEqual(["0 CronJob", "1 Tenpu"]);
    const [old, next] = runsOf("live", "busy");
    expect(next!.startMs).toBeGreaterThan(old!.endMs);
  },
);

it.concurrent(
  "imported CronJobs and their originals fire in the same minutes and end alike",
  async () => {
    await until(65 + LATE_SECONDS);
    const outcomes = async (side: string) => {
      const batch = JSON.parse(await plane.fetch("/apis/batch/v1/namespaces/twins/jobs")).items;
      const jobs = [...batch, ...(await reader(plane, "twins").jobs())];
      const endOf = (owner: string) => {
        const { status } = jobs.find(({ metadata }) => metadata.name === owner) ?? {
          status: { phase: "Killed" },
        };
        return status.phase === "Killed"
          ? "replaced"
          : (status.conditions?.find(({ type }: any) => /^(Complete|Failed)$/.test(type))?.type ??
              "going");
      };
      const describe = ({ minute, owner, count, startMs }: any) =>
        `${minute}: ${endOf(owner)}, ${count} pods${(startMs - firstMs) / 1000 - minute * 60 > LATE_SECONDS ? ", late" : ""}`;
      return Object.fromEntries(
        TWINS.map((name) => [
          name,
          runsOf("twins", name)
            .filter((each) => each.side === side)
            .map(describe),
        ]),
      );
    };
    const expected = {
      plain: ["1: Complete, 1 pods"],
      failing: ["0: Failed, 2 pods", "1: Failed, 2 pods"],
      overdue: ["0: Failed, 1 pods", "1: Failed, 1 pods"],
      several: ["0: Complete, 3 pods", "1: Complete, 3 pods"],
      dialect: [],
      late: ["0: Complete, 1 pods", "1: going, 1 pods, late"],
      replaced: ["0: replaced, 1 pods", "1: going, 1 pods"],
    };
    await eventually(
      async () =>
        expect([await outcomes("CronJob"), await outcomes("Tenpu")]).toEqual([expected, expected]),
      30_000,
    );
  },
);
