// The archive from the chart, on the real node and with a real PostgreSQL.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { afterAll, beforeAll, expect, it } from "vitest";
import { run } from "../../hack/cluster/daemon.ts";
import { issueCertificate } from "../../hack/cluster/front-proxy.ts";
import type { NodeCluster } from "../../hack/cluster/node.ts";
import { NODE_ADDRESS } from "../../hack/cluster/sandbox.ts";
import { startPostgres } from "../../hack/servers/postgresql.ts";
import { JOBS } from "../../src/api/job.ts";
import { LEASES } from "../../src/api/kubernetes.ts";
import { RUNS } from "../../src/api/run.ts";
import { job, template } from "../support/objects.ts";
import { eventually, tenpuAsync } from "../support/processes.ts";
import { apply, createNamespace, reader } from "../support/real-cluster.ts";
import { release } from "../support/release.ts";

const HOME = "tenpu-system";
const RUNS_PATH = `/apis/${RUNS.apiVersion}/namespaces/books/runs`;

export function archiveSuite(cluster: () => NodeCluster, count: number) {
  let db: Awaited<ReturnType<typeof startPostgres>>;
  const kubectl = (...args: string[]) => cluster().plane.kubectl(...args);
  const client = () => cluster().plane.client;
  const here = () => reader(cluster().plane, "books");
  const start = (name: string, script: string, rest = {}, pod = {}, namespace = "books") => {
    const spec = template(["sh", "-c", script], rest, { terminationGracePeriodSeconds: 1, ...pod });
    return client().create(
      JOBS,
      job(name, { template: spec, ttlSecondsAfterFinished: 0 }, { namespace }),
    );
  };
  const logOf = async (name: string, query = {}) =>
    buffer((await client().stream(RUNS, { namespace: "books", name }, "log", query)) as any);
  const archived = (name: string, namespace = "books") =>
    eventually(async () => {
      const found = await client().get(RUNS, { namespace, name });
      expect([found?.kind, await client().get(JOBS, { namespace, name })]).toEqual([
        "Run",
        undefined,
      ]);
      return found!;
    }, 120_000);
  const leader = async () => {
    const lease = await client().get(LEASES, { namespace: HOME, name: "tenpu-archive" });
    return reader(cluster().plane, HOME).pod(lease!.spec!.holderIdentity!.split("_")[0]!);
  };

  beforeAll(async () => {
    db = await startPostgres(cluster().plane.sandbox);
    const url = db.url.replace("127.0.0.1", NODE_ADDRESS);
    await kubectl(
      "create",
      "secret",
      "generic",
      "history",
      "-n",
      HOME,
      `--from-literal=url=${url}`,
    );
    await Promise.all(["books", "rival"].map((name) => createNamespace(cluster().plane, name)));
    await release(
      cluster(),
      "upgrade",
      "--reuse-values",
      "--set",
      "archive.enabled=true,archive.database.secretName=history",
    );
    await eventually(() => cluster().plane.fetch(RUNS_PATH));
  });
  afterAll(() => db?.server.stop());

  it(`keeps ${count} Jobs with a TTL of 0 once each, though the archive and the database are killed`, async () => {
    const names = Array.from({ length: count }, (_, i) => `job-${i}`);
    const slow = (name: string) => name.endsWith("7");
    const faults = [
      async () => cluster().killContainer((await leader()).status.containerStatuses[0].containerID),
      () =>
        db.server.restart(() =>
          eventually(() => expect(cluster().plane.fetch(RUNS_PATH)).rejects.toThrow("503")),
        ),
    ];
    const pending: Promise<unknown>[] = [];
    for (const [i, name] of names.entries()) {
      // The node takes 110 pods, and a timeout counts the wait for one.
      await eventually(async () => {
        const live = (await here().jobs()).filter(({ status }) => status?.state !== "Finished");
        expect(live.length).toBeLessThan(10);
      });
      await start(
        name,
        `echo I am ${name}; ${slow(name) ? "sleep 600" : ""}`,
        slow(name) ? { timeoutSeconds: 15 } : {},
      );
      if (i === count * 0.25 || i === count * 0.75) pending.push(faults.shift()!());
    }
    await Promise.all(pending);
    await eventually(async () => expect(await here().jobs()).toEqual([]), 120_000);

    const rows = (await kubectl("get", "runs", "-n", "books", "--chunk-size=7"))
      .trim()
      .split("\n")
      .map((line) => line.split(/\s+/));
    expect(rows.shift()).toEqual([
      "NAME",
      "JOBCONFIG",
      "RESULT",
      "REASON",
      "SCHEDULED",
      "SECONDS",
      "ENDED",
    ]);
    expect(rows.map(([name]) => name).toSorted()).toEqual(names.toSorted());
    const timedOut = await kubectl(
      "get",
      "runs",
      "-n",
      "books",
      "--field-selector=status.reason=Timeout",
      "-o=name",
    );
    expect(timedOut.match(/job-\d+/g)?.toSorted()).toEqual(names.filter(slow).toSorted());
    for (const name of names) expect(`${await logOf(name)}`).toBe(`I am ${name}\n`);
  }, 600_000);

  it.concurrent(
    "keeps bytes that are not UTF-8, and the logs of init containers and restarts",
    async () => {
      const initContainers = [
        { name: "prepare", image: "localhost/busybox:1", command: ["echo", "prepared"] },
      ];
      const script =
        "printf 'a\\377\\000b\\n'; test -e /dev/shm/once || { touch /dev/shm/once; sleep 6; exit 1; }; echo again; sleep 6";
      await start("bytes", script, {}, { initContainers, restartPolicy: "OnFailure" });
      expect((await archived("bytes")).status.logs).toEqual([
        { pod: "bytes.1", container: "prepare", restartCount: 0, bytes: 9 },
        { pod: "bytes.1", container: "main", restartCount: 0, bytes: 5 },
        { pod: "bytes.1", container: "main", restartCount: 1, bytes: 11 },
      ]);
      expect([...(await logOf("bytes", { previous: true }))]).toEqual([97, 255, 0, 98, 10]);
    },
  );

  it.concurrent("keeps the start and the end of a log that the kubelet has rotated", async () => {
    const flood = `yes ${"x".repeat(999)} | head -c 12000000`;
    await start(
      "flood",
      `echo the start; sleep 4; ${flood}; sleep 12; echo the middle; sleep 1; echo the end`,
    );
    const [entry] = (await archived("flood")).status.logs!;
    expect(entry).toMatchObject({ bytes: 10 * 2 ** 20, cutBytes: 12_000_029 - 10 * 2 ** 20 });
    const lines = `${await logOf("flood")}`.split("\n").filter((line) => !/^x*$/.test(line));
    expect(lines).toEqual(["the start", `[tenpu: ${entry!.message}]`, "the middle", "the end"]);
  });

  it.concurrent(
    "keeps the last words of a pod that is evicted, killed or deleted with its Job",
    async () => {
      const script = "trap 'echo last words; exit 1' TERM; echo working; sleep 600 & wait";
      const names = ["evicted", "killed", "deleted"];
      for (const name of names) await start(name, script, {}, { terminationGracePeriodSeconds: 5 });
      for (const name of names) await here().reaches(name, "Running");
      const eviction = {
        apiVersion: "policy/v1",
        kind: "Eviction",
        metadata: { name: "evicted.1" },
      };
      await kubectl(
        "create",
        "--raw",
        "/api/v1/namespaces/books/pods/evicted.1/eviction",
        "-f",
        cluster().plane.file("eviction.json", eviction),
      );
      await client().patch(
        JOBS,
        { namespace: "books", name: "killed" },
        { spec: { killTimestamp: "2020-01-01T00:00:00Z" } },
      );
      await client().delete(JOBS, { namespace: "books", name: "deleted" });
      for (const name of names) {
        await archived(name);
        expect(`${await logOf(name)}`, name).toBe("working\nlast words\n");
      }
    },
  );

  it.concurrent("says why there is no log", async () => {
    await start(
      "unplaced",
      "true",
      { taskPendingTimeoutSeconds: 2 },
      { nodeSelector: { no: "node" } },
    );
    await archived("unplaced");
    await expect(logOf("unplaced")).rejects.toThrow("the container never started");
  });

  it("lets the API server decide who reads runs, and who reads their logs", async () => {
    const rules = [
      { apiGroups: ["history.tenpu.dev"], resources: ["runs"], verbs: ["get", "list"] },
    ];
    await apply(cluster().plane, {
      apiVersion: "rbac.authorization.k8s.io/v1",
      kind: "Role",
      metadata: { namespace: "books", name: "runs" },
      rules,
    });
    await kubectl("create", "rolebinding", "clerk", "-n", "books", "--role=runs", "--user=clerk");
    await kubectl(
      "create",
      "rolebinding",
      "auditors",
      "-n",
      "books",
      "--clusterrole=view",
      "--group=prüfer",
    );
    await kubectl(
      "create",
      "rolebinding",
      "rival",
      "-n",
      "rival",
      "--clusterrole=admin",
      "--user=rival",
    );
    const read = (path: string, ...who: string[]) => kubectl("get", "--raw", path, ...who);
    const log = `${RUNS_PATH}/job-1/log`;
    expect(await eventually(() => read(log, "--as=jo", "--as-group=a", "--as-group=prüfer"))).toBe(
      "I am job-1\n",
    );
    expect(await read(`${RUNS_PATH}/job-1`, "--as=clerk")).toContain("Succeeded");
    await expect(read(log, "--as=clerk")).rejects.toThrow("Forbidden");
    for (const path of [RUNS_PATH, log, `/apis/${RUNS.apiVersion}/runs`])
      await expect(read(path, "--as=rival")).rejects.toThrow("Forbidden");
    expect(
      await kubectl(
        "get",
        "runs",
        "-n",
        "rival",
        "--as=rival",
        "--field-selector=metadata.namespace=books",
      ),
    ).toBe("");
    expect(await eventually(() => kubectl("explain", "runs.status.logs"))).toContain("cutBytes");
  });

  it("serves the tenpu command, which tells a refusal from an empty archive", async () => {
    const { plane } = cluster();
    const tenpu = (line: string, kubeconfig = plane.kubeconfig) =>
      tenpuAsync([...line.split(" "), "-n", "books", "--kubeconfig", kubeconfig]);
    expect((await tenpu("list runs --failed --since 1h")).stdout).toMatch(/^job-17 /m);
    expect((await tenpu("get job job-7")).stdout).toContain("Failed");
    expect(await tenpu("logs evicted")).toMatchObject({
      status: 0,
      stdout: "working\nlast words\n",
    });
    expect((await tenpu("logs flood --grep middle")).stdout).toBe("[flood] the middle\n");
    expect((await tenpu("rerun job-1 --name once-more")).status).toBe(0);
    await here().reaches("once-more", "Succeeded");
    await kubectl("delete", "tj", "once-more", "-n", "books");
    expect(`${await logOf("once-more")}`).toBe("I am job-1\n");
    expect((await tenpu("doctor")).stdout).toMatch(/ok +Archive/);

    await kubectl("create", "role", "jobs", "-n", "books", "--verb=get,list", "--resource=tj,tjc");
    await kubectl(
      "create",
      "rolebinding",
      "jobs",
      "-n",
      "books",
      "--role=jobs",
      "--serviceaccount=books:default",
    );
    const token = (await kubectl("create", "token", "default", "-n", "books")).trim();
    const refused = await tenpu("list runs", plane.writeKubeconfig("books.kubeconfig", { token }));
    expect(refused).toMatchObject({ status: 1, stderr: expect.stringMatching(/may not/) });
  });

  it("answers nobody but the API server at its own port, and checks what that asks for", async () => {
    const { folder, sandbox } = cluster().plane;
    const other = join(folder, "other-authority");
    mkdirSync(other);
    await issueCertificate(other, "front-proxy-ca");
    const certificates = {
      none: undefined,
      foreign: await issueCertificate(other, "front-proxy-client", "front-proxy-ca"),
      misnamed: await issueCertificate(folder, "somebody", "front-proxy-ca"),
      real: {
        cert: join(folder, "front-proxy-client.crt"),
        key: join(folder, "front-proxy-client.key"),
      },
    };
    const url = `https://${(await leader()).status.podIP}:9443${RUNS_PATH}/job-1/log`;
    // Twice, so that the second connection resumes the session of the first.
    const ask = (name: keyof typeof certificates, header: string) => {
      const files = certificates[name];
      const shown = files ? ["--cert", files.cert, "--key", files.key] : [];
      const flags = [
        "-sk",
        "--noproxy",
        "*",
        "-w",
        "[%{http_code}]",
        "-H",
        "X-Remote-User: rival",
        "-H",
        header,
      ];
      return run(sandbox!.wrap(["curl", ...flags, ...shown, url, url]));
    };
    const masters = "X-Remote-Group: system:masters";
    for (const name of ["none", "foreign", "misnamed"] as const)
      expect((await ask(name, masters)).match(/\[\d+\]|I am/g), name).toEqual(["[401]", "[401]"]);
    expect((await ask("real", "X-Remote-Group: none")).match(/\[\d+\]|I am/g)).toEqual([
      "[403]",
      "[403]",
    ]);
    expect(await ask("real", masters)).toContain("I am job-1\n[200]");
  });

  it("lets a namespace go while the database is down, and hides its runs from the next of that name", async () => {
    await start("private", "true", {}, {}, "rival");
    await archived("private", "rival");
    await db.server.restart(async () => {
      await eventually(() =>
        expect(kubectl("get", "runs", "-n", "rival")).rejects.toThrow("database is down"),
      );
      await kubectl("delete", "namespace", "rival", "--timeout=90s");
    });
    expect(await eventually(() => kubectl("get", "runs", "-n", "rival", "-o=name"))).toContain(
      "private",
    );
    await createNamespace(cluster().plane, "rival");
    await eventually(async () => {
      expect(await kubectl("get", "runs", "-n", "rival", "-o=name")).toBe("");
      expect(await kubectl("get", "runs", "-A", "-o=name")).not.toContain("private");
      await expect(kubectl("get", "run", "private", "-n", "rival")).rejects.toThrow("NotFound");
    });
  });

  it("strands no Job when it is turned off", async () => {
    await db.server.restart(async () => {
      await start("waiting", "true");
      await here().reaches("waiting", "Succeeded");
      await release(cluster(), "upgrade", "--reuse-values", "--set", "archive.enabled=false");
      await eventually(async () =>
        expect([await here().jobs(), await here().pods()]).toEqual([[], []]),
      );
    });
    expect(await kubectl("get", "apiservices")).not.toContain("history.tenpu.dev");
  });
}
