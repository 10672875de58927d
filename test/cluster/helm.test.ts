// The image from the Dockerfile, installed by Helm under the chart's own RBAC, running real containers.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { binary } from "../../hack/cluster/binaries.ts";
import type { NodeCluster } from "../../hack/cluster/node.ts";
import { NODE_ADDRESS } from "../../hack/cluster/sandbox.ts";
import { startPostgres } from "../../hack/servers/postgresql.ts";
import { type RabbitMq, startRabbitMq } from "../../hack/servers/rabbitmq.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { SECRETS } from "../../src/api/kubernetes.ts";
import { selfSign } from "../../src/operator/certificate.ts";
import { controlsSuite } from "../support/controls-suite.ts";
import { filesIn, FURIKO, hasFurikoFixtures, ROOT } from "../support/fixtures.ts";
import { furikoCli } from "../support/furiko-cli.ts";
import { G, iso, job, jobConfig, template } from "../support/objects.ts";
import { SCRIPTS } from "../support/pod-endings.ts";
import { eventually } from "../support/processes.ts";
import { apply, createNamespace, reader } from "../support/real-cluster.ts";
import { helm, release, startNodeWithImage, webhookAnswers } from "../support/release.ts";
import { run } from "../../hack/cluster/daemon.ts";
import { workerSuite } from "../support/worker-suite.ts";
import { afterSuite } from "./after-suite.ts";
import { archiveSuite } from "./archive-suite.ts";
import { dashboardSuite } from "./dashboard-suite.ts";
import { reapplySuite } from "./reapply-suite.ts";
import { MQ_PASSWORD, scaleSuite } from "./scale-suite.ts";
import { verbsSuite } from "./verbs-suite.ts";
import { warmUpSuite } from "./warm-up-suite.ts";

let cluster: NodeCluster;
let mq: RabbitMq;
let db: Awaited<ReturnType<typeof startPostgres>>;
let here: ReturnType<typeof reader>;
const kubectl = (...args: string[]) => cluster.plane.kubectl(...args);
const shell = (script: string, rest = {}, pod = {}) =>
  template(["sh", "-c", script], rest, { terminationGracePeriodSeconds: 1, ...pod });
const create = (name: string, spec: object) => cluster.plane.client.create(JOBS, job(name, spec));
const jobsOf = async (name: string) =>
  (await here.jobs()).filter(({ metadata }) => metadata.ownerReferences?.[0].name === name);
const disable = (name: string) =>
  cluster.plane.client.patch(
    JOB_CONFIGS,
    { namespace: "default", name },
    { spec: { schedule: { disabled: true } } },
  );
const operatorLogs = () =>
  kubectl("logs", "-n", "tenpu-system", "-l", "app.kubernetes.io/name=tenpu", "--tail=-1");
const kubectlSaying = (...args: string[]) =>
  run([
    "sh",
    "-c",
    '"$@" 2>&1',
    "-",
    binary("kubectl"),
    "--kubeconfig",
    cluster.plane.kubeconfig,
    "--cache-dir",
    join(cluster.plane.folder, "kubectl"),
    ...args,
  ]);

beforeAll(async () => {
  cluster = await startNodeWithImage();
  here = reader(cluster.plane);
  await release(cluster, "install");
  await webhookAnswers(cluster);
});
afterAll(async () => {
  await cluster?.stop();
  await mq?.server.stop();
  await db?.server.stop();
});

describe("real containers", () => {
  beforeAll(async () => {
    const limited = shell(SCRIPTS.oom);
    Object.assign(limited.taskTemplate.pod.spec.containers[0], {
      resources: { limits: { memory: "24Mi" } },
    });
    const imageless = shell("true", { taskPendingTimeoutSeconds: 12 });
    Object.assign(imageless.taskTemplate.pod.spec.containers[0], {
      image: "localhost/absent:1",
      imagePullPolicy: "Never",
    });
    const proxy = {
      name: "proxy",
      image: "localhost/busybox:1",
      restartPolicy: "Always",
      command: ["sleep", "3600"],
    };
    await create("retry", {
      template: shell("test $TENPU_ATTEMPT = 2", { maxAttempts: 3, retryDelaySeconds: 1 }),
    });
    await create("oom", { template: limited });
    await create("imageless", { template: imageless });
    await create("killed", { template: shell("sleep 3600") });
    await create("sidecar", { template: shell("true", {}, { initContainers: [proxy] }) });
    const parallelism = { withMatrix: { os: ["linux", "bsd"], arch: ["arm", "x86"] } };
    await create("matrix", {
      template: shell("echo ${task.index_matrix.os}/${task.index_matrix.arch}", { parallelism }),
    });
  });

  it("run a schedule to Succeeded, from the README's manifest", async () => {
    await kubectl(
      "apply",
      "-f",
      cluster.plane.file(
        "hello.yaml",
        (await run(["cat", join(ROOT, "examples/hello.yaml")])).replace(
          "image: busybox",
          "image: localhost/busybox:1",
        ),
      ),
    );
    await eventually(async () =>
      expect((await here.config("hello")).status.lastResult).toBe("Success"),
    );
    const { name } = (await disable("hello")).status!.lastSuccess!;
    expect(await kubectl("logs", `${name}.1`)).toBe(
      `Hello from ${name}, due at ${iso(Number(name.split(".")[1]) * 1000)}\n`,
    );
  });

  it("retry until an attempt succeeds", async () => {
    const { tasks } = (await here.reaches("retry", "Succeeded")).status;
    expect(tasks).toMatchObject([
      {
        name: "retry.1",
        retryIndex: 0,
        status: { result: "Failed", reason: "Error" },
        containerStates: [{ exitCode: 1 }],
      },
      { name: "retry.2", retryIndex: 1, status: { result: "Succeeded" }, nodeName: "node1" },
    ]);
  });

  it("fail when they run out of memory", async () => {
    expect((await here.reaches("oom", "Failed")).status.tasks[0].status).toMatchObject({
      result: "Failed",
      reason: "OOMKilled",
    });
  });

  it("time out on a missing image, and say so", async () => {
    const { condition, tasks } = (await here.reaches("imageless", "Failed")).status;
    expect(tasks[0].status).toMatchObject({ result: "Killed", reason: "PendingTimeout" });
    expect(condition.finished.message).toContain("ErrImageNeverPull");
  });

  it("are killed", async () => {
    const { metadata } = await here.reaches("killed", "Running");
    await cluster.plane.client.patch(JOBS, metadata, { spec: { killTimestamp: iso(Date.now()) } });
    expect((await here.reaches("killed", "Killed")).status.tasks[0].finishTimestamp).toBeDefined();
  });

  it("keep a native sidecar, which does not hold the Job up", async () => {
    expect((await here.reaches("sidecar", "Succeeded")).status.tasks[0].status).toEqual({
      state: "Terminated",
      result: "Succeeded",
    });
    expect((await here.pod("sidecar.1")).spec.initContainers[0].restartPolicy).toBe("Always");
  });

  it("run a matrix", async () => {
    expect((await here.reaches("matrix", "Succeeded")).status.parallelStatus).toMatchObject({
      complete: true,
      successful: true,
    });
    const outputs = await Promise.all(
      [0, 1, 2, 3].map((ordinal) => kubectl("logs", `matrix.${ordinal}.1`)),
    );
    expect(outputs.join("")).toBe("linux/arm\nbsd/arm\nlinux/x86\nbsd/x86\n");
  });
});

describe("the scheduling controls", () => {
  beforeAll(() => createNamespace(cluster.plane, "controls"));
  afterAll(() => kubectl("delete", "tenpu", "--all", "-n", "controls", "--wait=false"));
  controlsSuite(() => cluster.plane, "controls");
});

describe("the tenpu command", () => verbsSuite(() => cluster.plane));

describe("the dashboard", () => dashboardSuite(() => cluster.plane));

describe("the webhook", () => {
  it("refuses at apply time, naming the field and the mend", async () => {
    await expect(apply(cluster.plane, jobConfig("bad", { cron: "0 25 * * *" }))).rejects.toThrow(
      /spec.schedule.cron.expression.*hour field.*0 to 23/,
    );
    const options = [{ type: "Select", name: "region", select: { values: ["eu", "hidden"] } }];
    await apply(cluster.plane, jobConfig("private", { options }));
    await expect(
      apply(cluster.plane, job("bad", { configName: "private", optionValues: "region: nowhere" })),
    ).rejects.toThrow(/spec.optionValues.*hidden/);
  });

  it("tells a pod that calls it nothing of a JobConfig", async () => {
    const [{ status }] = await reader(cluster.plane, "tenpu-system").pods();
    const object = job("asked", { configName: "private" });
    const request = { uid: "1", operation: "CREATE", namespace: "default", object };
    const body = JSON.stringify(JSON.stringify({ request }));
    const script = `fetch("https://${status.podIP}:9443/admit", { method: "POST", body: ${body} })
      .then((reply) => reply.text()).then(console.log)`;
    const caller = template(["node", "--no-warnings", "-e", script]);
    const env = [{ name: "NODE_TLS_REJECT_UNAUTHORIZED", value: "0" }];
    Object.assign(caller.taskTemplate.pod.spec.containers[0], {
      image: "localhost/tenpu:test",
      env,
    });
    await create("caller", { template: caller });
    await here.reaches("caller", "Succeeded");
    expect(JSON.parse(await kubectl("logs", "caller.1")).response).toEqual({
      uid: "1",
      allowed: true,
      warnings: [],
    });
  });

  it("lets Helm install a Job with its JobConfig, and upgrade them unchanged", async () => {
    const chart = join(cluster.plane.folder, "team-chart");
    mkdirSync(join(chart, "templates"), { recursive: true });
    cluster.plane.file("team-chart/Chart.yaml", {
      apiVersion: "v2",
      name: "team",
      version: "1.0.0",
    });
    cluster.plane.file("team-chart/templates/a.yaml", job("charted", { configName: "charted" }));
    cluster.plane.file("team-chart/templates/b.yaml", jobConfig("charted", { command: ["true"] }));
    await helm(cluster, "install", "team", chart);
    const { spec, status } = await here.reaches("charted", "Succeeded");
    await helm(cluster, "upgrade", "team", chart);
    expect(await here.job("charted")).toMatchObject({ spec, status });
  });

  reapplySuite(() => cluster.plane, "reapplied");

  it("warns of six fields and of a misspelt variable", async () => {
    const file = cluster.plane.file(
      "warned.json",
      jobConfig("warned", { cron: "0 */5 * * * *", command: ["echo", "${job.nmae}"] }),
    );
    expect(await kubectlSaying("apply", "--dry-run=server", "-f", file)).toMatch(
      /Warning: .*every 5 hours[^]*Warning: .*did you mean "job.name"/,
    );
  });

  it("renews a certificate that is about to expire", async () => {
    const ref = { namespace: "tenpu-system", name: "tenpu-webhook" };
    const aged = await selfSign(["tenpu.tenpu-system.svc"], Date.now() - 360 * 86_400_000);
    await cluster.plane.client.patch(SECRETS, ref, {
      data: { "tls.crt": btoa(aged.cert), "tls.key": btoa(aged.key) },
    });
    await eventually(async () =>
      expect((await cluster.plane.client.get(SECRETS, ref))?.data?.["tls.crt"]).not.toBe(
        btoa(aged.cert),
      ),
    );
    await webhookAnswers(cluster);
  });

  if (hasFurikoFixtures) {
    it("accepts each of Furiko's examples and samples unchanged", async () => {
      // Their images would be pulled, so the namespace admits no pod.
      await createNamespace(cluster.plane, "examples");
      await kubectl("create", "quota", "none", "-n", "examples", "--hard=pods=0");
      await kubectl("wait", "-n", "examples", "quota/none", "--for=jsonpath={.status.used.pods}=0");
      const files = filesIn(
        ...["examples/jobconfigs", "samples", "examples/jobs"].map((folder) =>
          join(FURIKO, folder),
        ),
      );
      for (const file of files)
        expect(await kubectl("create", "-n", "examples", "-f", file)).toContain("created");
      await eventually(async () => {
        const phases = (await reader(cluster.plane, "examples").jobs()).map(
          ({ status }) => status.phase,
        );
        expect(new Set(phases)).toEqual(new Set(["Starting", "Queued"]));
      });
      await kubectl("delete", "tenpu", "--all", "-n", "examples");
    });
  }
});

function furikoRequests(suffix: string) {
  const name = `cli-${suffix}`;
  const furiko = () => furikoCli(cluster.plane.client, "default");

  it("run, list, logs and kill have their effect", async () => {
    const options = [
      { type: "String", name: "who", required: true, string: { default: "nobody" } },
    ];
    const proxy = {
      name: "proxy",
      image: "localhost/busybox:1",
      restartPolicy: "Always",
      command: ["sleep", "3600"],
    };
    const slow = shell("echo ${option.who}; sleep 3600", {}, { initContainers: [proxy] });
    await apply(
      cluster.plane,
      jobConfig(name, { cron: "0 0 1 1 *", policy: "Forbid", options, template: slow }),
    );
    const first = (await furiko().run(name, { optionValues: '{"who":"world"}' })).metadata.name;
    const { status } = await here.reaches(first, "Running");
    await eventually(async () =>
      expect(await kubectl("logs", "-c", "main", status.tasks[0].name)).toBe("world\n"),
    );
    const later = (
      await furiko().run(name, { concurrencyPolicy: "Enqueue", startAfter: iso(Date.now() + 2000) })
    ).metadata.name;
    await eventually(async () =>
      expect((await here.job(later)).status.condition.queueing.reason).toBe("Queued"),
    );
    const selector = `${G}job-config-uid=${(await here.config(name)).metadata.uid}`;
    expect(
      (await kubectl("get", "tj", "-l", selector, "-o", "jsonpath={.items[*].status.state}"))
        .split(" ")
        .sort(),
    ).toEqual(["Queued", "Running"]);
    await eventually(() => furiko().kill(first));
    await here.reaches(first, "Killed");
    await here.reaches(later, "Running");
    await eventually(() => furiko().kill(later, Date.now() + 2000));
    await here.reaches(later, "Killed");
  });

  it("disable and enable have their effect", async () => {
    for (const [disabled, state] of [
      [true, "ReadyDisabled"],
      [false, "ReadyEnabled"],
    ] as const) {
      await eventually(() => furiko().setDisabled(name, disabled));
      await eventually(async () => expect((await here.config(name)).status.state).toBe(state));
    }
  });
}

describe("the requests of Furiko's CLI", () => furikoRequests("hooked"));

describe("the chart", () => {
  const can = (user: string, ...what: string[]) =>
    kubectl("auth", "can-i", "--as", user, ...what).then(
      () => true,
      () => false,
    );

  it("gives the operator no more than it needs", async () => {
    const operator = "system:serviceaccount:tenpu-system:tenpu";
    expect(await operatorLogs()).not.toMatch(/cannot \w+ resource|"error"/);
    expect(await can(operator, "create", "pods")).toBe(true);
    for (const what of [
      "list secrets",
      "get secrets -n tenpu-system",
      "update jobconfigs",
      "create pods --subresource=exec",
      "create leases",
    ]) {
      expect(await can(operator, ...what.split(" ")), what).toBe(false);
    }
  });

  it("extends the standard view, edit and admin roles", async () => {
    for (const role of ["view", "edit", "admin"])
      await kubectl("create", "rolebinding", role, `--clusterrole=${role}`, `--user=${role}-user`);
    const answers = ["view list", "view create", "edit create", "admin delete"].map((text) =>
      text.split(" "),
    );
    expect(
      await Promise.all(answers.map(([role, verb]) => can(`${role}-user`, verb!, "jobconfigs"))),
    ).toEqual([true, false, true, true]);
    expect(await can("edit-user", "update", "jobconfigs", "--subresource=status")).toBe(false);
  });

  it("exposes metrics from one leader", async () => {
    const pods = await reader(cluster.plane, "tenpu-system").pods();
    const pages = await Promise.all(
      pods.map(({ metadata }) =>
        cluster.plane.fetch(
          `/api/v1/namespaces/tenpu-system/pods/${metadata.name}:8080/proxy/metrics`,
        ),
      ),
    );
    expect(pages.map((page) => /^tenpu_leader (\d)/m.exec(page)?.[1]).sort()).toEqual(["0", "1"]);
    expect(pages.join("")).toContain(
      'tenpu_jobs_finished_total{namespace="default",result="Failed"} 2',
    );
  });

  it("upgrades during a running Job, leaving its pod alone and missing no tick", async () => {
    await apply(
      cluster.plane,
      jobConfig("steady", { cron: "0/4 * * * * * *", template: shell("true") }),
    );
    await create("long", { template: shell("sleep 3600") });
    await here.reaches("long", "Running");
    const [pod, replicas] = [
      await here.pod("long.1"),
      await reader(cluster.plane, "tenpu-system").pods(),
    ];
    await kubectl(
      "patch",
      "crd",
      "jobs.execution.furiko.io",
      "--field-manager=helm",
      "--type=merge",
      "-p",
      '{"spec":{"names":{"categories":["old"]}}}',
    );
    await release(
      cluster,
      "upgrade",
      "--force-conflicts",
      "--set",
      "logLevel=debug,settings.jobs.defaultPendingTimeoutSeconds=77",
    );
    await eventually(async () => {
      for (const { metadata } of replicas)
        expect(await reader(cluster.plane, "tenpu-system").pod(metadata.name)).toBeUndefined();
    });
    const upgradedMs = Date.now();
    await eventually(async () =>
      expect(Date.parse((await here.config("steady")).status.lastScheduled)).toBeGreaterThan(
        upgradedMs,
      ),
    );
    expect((await disable("steady")).status?.skippedTicks).toBeUndefined();
    const ticks = (await jobsOf("steady")).map(({ metadata }) =>
      Number(metadata.name.split(".")[1]),
    );
    expect(ticks).toEqual(ticks.map((_, i) => ticks[0]! + 4 * i));
    expect(await here.pod("long.1")).toMatchObject({
      metadata: { uid: pod.metadata.uid },
      status: { phase: "Running", containerStatuses: [{ restartCount: 0 }] },
    });
    expect(
      await kubectl(
        "get",
        "crd",
        "jobs.execution.furiko.io",
        "-o",
        "jsonpath={.spec.names.categories}",
      ),
    ).toBe('["tenpu"]');
    await webhookAnswers(cluster);
    expect(
      (await cluster.plane.client.create(JOB_CONFIGS, jobConfig("set"))).spec.template.spec
        .taskPendingTimeoutSeconds,
    ).toBe(77);
  });
});

describe("scaling", () => {
  beforeAll(async () => void (mq = await startRabbitMq(MQ_PASSWORD, cluster.plane.sandbox)));
  scaleSuite(() => ({
    cluster,
    mq,
    allowSecrets: () =>
      release(cluster, "upgrade", "--reuse-values", "--set", "scaling.enabled=true"),
  }));
});

describe("tenpu/worker", () => {
  let pool: pg.Pool;
  beforeAll(async () => {
    db = await startPostgres(cluster.plane.sandbox);
    pool = new pg.Pool({ connectionString: db.url });
    await createNamespace(cluster.plane, "workers");
  });
  afterAll(() => pool.end());
  const kill = (pod: any) => cluster.killContainer(pod.status.containerStatuses[0].containerID);
  workerSuite(
    () => ({
      client: cluster.plane.client,
      pool,
      kill,
      url: db.url.replace("127.0.0.1", NODE_ADDRESS),
    }),
    "workers",
  );
});

describe("the archive", () => archiveSuite(() => cluster, 20));

describe("followers", () => afterSuite(() => cluster));

describe("warm-up", () => warmUpSuite(() => cluster));

describe("with the webhook down", () => {
  beforeAll(async () => {
    await kubectl(
      "patch",
      "service",
      "tenpu",
      "-n",
      "tenpu-system",
      "--type=merge",
      "-p",
      '{"spec":{"selector":{"nothing":"matches"}}}',
    );
    await kubectl("rollout", "restart", "deployment/tenpu", "-n", "tenpu-system");
    await kubectl("rollout", "status", "deployment/tenpu", "-n", "tenpu-system");
    await eventually(() => apply(cluster.plane, jobConfig("slipped", { cron: "0 25 * * *" })));
  });

  it("schedules keep running, and an invalid object says what is wrong", async () => {
    await apply(
      cluster.plane,
      jobConfig("unhooked", { cron: "0/3 * * * * * *", policy: "Forbid", template: shell("true") }),
    );
    await create("slipped", { configName: "unhooked", optionValues: "[" });
    await eventually(async () => {
      expect((await here.config("slipped")).status.conditions[0]).toMatchObject({
        status: "False",
        message: expect.stringContaining("hour field"),
      });
      expect((await here.config("unhooked")).status.lastResult).toBe("Success");
    });
    await disable("unhooked");
    expect(
      (await here.reaches("slipped", "AdmissionError")).status.condition.finished.message,
    ).toContain("spec.optionValues");
  });

  furikoRequests("unhooked");
});

describe("helm uninstall", () => {
  it("keeps the CRDs, the objects and the running pod", async () => {
    await helm(cluster, "uninstall", "tenpu", "--wait");
    expect((await here.job("long")).status.phase).toBe("Running");
    expect((await here.pod("long.1")).metadata.deletionTimestamp).toBeUndefined();
  });

  it("can be followed by an install that is confined to one namespace", async () => {
    await createNamespace(cluster.plane, "team");
    await release(cluster, "install", "--set", "namespaces={team},furiko.enabled=false,replicas=1");
    await create("outside", { template: shell("true") });
    await cluster.plane.client.create(
      JOBS,
      job("inside", { template: shell("true") }, { namespace: "team" }),
    );
    await reader(cluster.plane, "team").reaches("inside", "Succeeded");
    expect((await here.job("outside")).status).toEqual({ observedGeneration: -1 });
    expect(await operatorLogs()).not.toMatch(/cannot \w+ resource|"error"/);
    await expect(
      kubectl("auth", "can-i", "--as=system:serviceaccount:tenpu-system:tenpu", "create", "pods"),
    ).rejects.toThrow();
  });

  it("leaves no pod behind when the objects are deleted first, as the manual says", async () => {
    await release(cluster, "upgrade", "--reset-values", "--set", "replicas=1");
    await kubectl("delete", "tjc,tj", "--all", "--all-namespaces");
    await helm(cluster, "uninstall", "tenpu", "--wait");
    await kubectl("delete", "-f", join(ROOT, "crds"));
    await eventually(async () =>
      expect(await kubectl("get", "pods", "-A", "-l", `${G}job-uid`, "-o", "name")).toBe(""),
    );
  });
});
