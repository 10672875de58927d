// The component and the post-renderer, under the real kubectl and Helm. No cluster is involved.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { binary } from "../../hack/cluster/binaries.ts";
import { parseYaml } from "../../src/api/yaml.ts";
import { ROOT } from "../support/fixtures.ts";
import { read } from "../support/manifests.ts";
import { cronJob } from "../support/objects.ts";
import { scratchFolder, TENPU, tenpu } from "../support/processes.ts";

const scratch = scratchFolder();
const env = {
  ...process.env,
  KUBECONFIG: "/nonexistent",
  KUBERNETES_SERVICE_HOST: "",
  PATH: `${join(scratch, "bin")}:${process.env.PATH}`,
  HELM_PLUGINS: join(scratch, "plugins"),
  HELM_DATA_HOME: scratch,
  HELM_CACHE_HOME: scratch,
  HELM_CONFIG_HOME: scratch,
};

function write(folder: string, files: Record<string, unknown>) {
  for (const [name, content] of Object.entries(files)) {
    const file = join(scratch, folder, name);
    mkdirSync(dirname(file), { recursive: true });
    const text = [content]
      .flat()
      .map((each) => (typeof each === "string" ? each : JSON.stringify(each)));
    writeFileSync(file, text.join("\n---\n"), { mode: 0o755 });
  }
  return join(scratch, folder);
}

const kubectl = (args: string[], input?: string) =>
  execFileSync(binary("kubectl"), args, { env, input, encoding: "utf8", stdio: "pipe" });
const objectsOf = (text: string) => parseYaml(text).map(({ value }) => value as any);
const named = (apiVersion: string, kind: string, name: string, rest = {}) => ({
  apiVersion,
  kind,
  metadata: { name },
  ...rest,
});
const filtered = (text: string) => tenpu(["import", "--filter", "--strict"], text).stdout;

describe("the Kustomize component", () => {
  const ref = (name: string) => ({ name, key: "a" });
  const container = (name: string) => ({
    name,
    image: "report",
    args: ["$(HOST)"],
    env: [
      { name: "A", valueFrom: { configMapKeyRef: ref("settings") } },
      { name: "B", valueFrom: { secretKeyRef: ref("login") } },
    ],
    envFrom: [{ configMapRef: { name: "settings" } }, { secretRef: { name: "login" } }],
  });
  const sources = [{ configMap: { name: "settings" } }, { secret: { name: "login" } }];
  const pod = {
    restartPolicy: "Never",
    serviceAccountName: "runner",
    priorityClassName: "low",
    imagePullSecrets: [{ name: "login" }],
    initContainers: [container("first")],
    containers: [container("main")],
    volumes: [
      { name: "a", configMap: { name: "settings" } },
      { name: "b", secret: { secretName: "login" } },
      { name: "c", projected: { sources } },
      { name: "d", persistentVolumeClaim: { claimName: "data" } },
    ],
  };
  const nightly = named("batch/v1", "CronJob", "nightly", {
    spec: { schedule: "0 2 * * *", jobTemplate: { spec: { template: { spec: pod } } } },
  });
  const converted = tenpu(["import", "-f", "-"], JSON.stringify(nightly)).stdout;

  function build(name: string, objects: unknown[], overlay = {}, components = ["tenpu"]) {
    const folder = write(name, {
      "base/objects.yaml": [
        named("v1", "ServiceAccount", "runner"),
        named("v1", "Service", "peers"),
        named("v1", "PersistentVolumeClaim", "data"),
        named("scheduling.k8s.io/v1", "PriorityClass", "low"),
        named("storage.k8s.io/v1", "StorageClass", "fast"),
        ...objects,
      ],
      "base/kustomization.yaml": {
        resources: ["objects.yaml"],
        components,
        configMapGenerator: [{ name: "settings", literals: ["a=2999-12-25"] }],
        secretGenerator: [{ name: "login", literals: ["a=b"] }],
        labels: [{ pairs: { app: "shop" }, includeSelectors: true }],
        vars: [{ name: "HOST", objref: { apiVersion: "v1", kind: "Service", name: "peers" } }],
      },
      "prod/kustomization.yaml": {
        resources: ["../base"],
        namespace: "prod",
        namePrefix: "p-",
        labels: [{ pairs: { tier: "prod" }, includeTemplates: true }, { pairs: { top: "only" } }],
        commonAnnotations: { owner: "me" },
        images: [{ name: "report", newTag: "2" }],
        ...overlay,
      },
    });
    cpSync(join(ROOT, "integrations/kustomize"), join(folder, "base/tenpu"), { recursive: true });
    return kubectl(["kustomize", join(folder, "prod")]);
  }
  const find = (text: string, kind: string) => objectsOf(text).find((each) => each.kind === kind);
  const podOf = (text: string) => find(text, "JobConfig").spec.template.spec.taskTemplate.pod;

  it("does to a JobConfig all that Kustomize does to its CronJob", () => {
    const expected = filtered(build("before", [nightly]));
    expect(podOf(expected).spec.containers[0]).toMatchObject({
      image: "report:2",
      args: ["p-peers"],
      envFrom: [{ configMapRef: { name: expect.stringMatching(/^p-settings-\w{10}$/) } }, {}],
    });
    expect(find(build("after", [converted]), "JobConfig")).toEqual(find(expected, "JobConfig"));
    expect(podOf(build("untaught", [converted], {}, [])).spec.serviceAccountName).toBe("runner");
  });

  it("reaches the fields that only our kinds have, and makes no template for a Job with none", () => {
    const [config] = objectsOf(converted);
    const secretRefs = (parameter: string) => [{ parameter, ...ref("login") }];
    const scaled = structuredClone({ ...config, metadata: { name: "scaled" } });
    const metadata = { address: "redis.shop.svc:6379", listName: "a" };
    scaled.spec.scale = {
      triggers: [{ type: "redis", metadata, secretRefs: secretRefs("password") }],
    };
    scaled.spec.schedule = undefined;
    config.spec.schedule.exclude = { calendars: ["settings"] };
    const claim = { accessModes: ["ReadWriteOnce"], storageClassName: "fast" };
    const volumes = [
      { name: "a", image: { reference: "report" } },
      { name: "b", csi: { driver: "x", nodePublishSecretRef: { name: "login" } } },
      { name: "c", ephemeral: { volumeClaimTemplate: { spec: claim } } },
    ];
    const template = { taskTemplate: { pod: { spec: { ...pod, subdomain: "peers", volumes } } } };
    const text = build("own", [
      config,
      scaled,
      named(config.apiVersion, "Job", "once", { spec: { configName: "nightly" } }),
      named(config.apiVersion, "Job", "own", { spec: { template } }),
      named("tenpu.dev/v1alpha1", "Notifier", "chat", {
        spec: {
          type: "slack",
          selector: { matchLabels: { a: "b" } },
          secretRefs: secretRefs("url"),
        },
      }),
    ]);
    const spec = (name: string) => objectsOf(text).find((each) => each.metadata.name === name).spec;
    const [settings, login] = ["ConfigMap", "Secret"].map((kind) => find(text, kind).metadata.name);
    expect(spec("p-nightly").schedule.exclude.calendars).toEqual([settings]);
    expect(spec("p-scaled").scale.triggers[0].secretRefs[0].name).toBe(login);
    expect(spec("p-once")).toEqual({ configName: "p-nightly" });
    expect(spec("p-chat")).toMatchObject({
      selector: { matchLabels: { a: "b", app: "shop" } },
      secretRefs: [{ name: login }],
    });
    expect(spec("p-own").template.taskTemplate.pod).toMatchObject({
      metadata: { labels: { app: "shop", tier: "prod" }, annotations: { owner: "me" } },
      spec: {
        subdomain: "p-peers",
        volumes: [
          { image: { reference: "report:2" } },
          { csi: { nodePublishSecretRef: { name: login } } },
          { ephemeral: { volumeClaimTemplate: { spec: { storageClassName: "p-fast" } } } },
        ],
      },
    });
    expect(tenpu(["validate", "-f", "-"], text).stdout).toMatch(/^Checked 5 objects: 0 errors/);
  });

  it("leaves patches as the guide describes them", () => {
    const patched = (name: string, kind: string, patch: unknown) => {
      const patches = [{ target: { kind }, patch: JSON.stringify(patch) }];
      return podOf(build(name, [converted], { patches })).spec.containers;
    };
    const path = "/spec/template/spec/taskTemplate/pod/spec/containers/0/workingDir";
    const add = [{ op: "add", path, value: "/tmp" }];
    const containers = [{ name: "main", workingDir: "/tmp" }];
    const spec = { template: { spec: { taskTemplate: { pod: { spec: { containers } } } } } };
    const merge = named("execution.furiko.io/v1alpha1", "JobConfig", "nightly", { spec });
    expect(patched("json", "JobConfig", add)).toMatchObject([
      { image: "report:2", workingDir: "/tmp" },
    ]);
    expect(patched("stale", "CronJob", add)[0].workingDir).toBeUndefined();
    expect(patched("merge", "JobConfig", merge)).toEqual(containers);
  });
});

describe("the Helm post-renderer", () => {
  const scaledJob = named("keda.sh/v1alpha1", "ScaledJob", "work", {
    spec: {
      triggers: [{ type: "redis", metadata: { address: "redis:6379", listName: "a" } }],
      jobTargetRef: cronJob("a").spec.jobTemplate.spec,
    },
  });
  const chart = write("chart", {
    "Chart.yaml": { apiVersion: "v2", name: "shop", version: "1.0.0" },
    "templates/cron.yaml": cronJob("{{ .Release.Name }}", { schedule: "{{ .Values.at }}" }),
    "templates/rest.yaml": [scaledJob, named("v1", "Service", "web")],
  });
  const script = join(ROOT, "integrations/helm/post-render.sh");

  /** Helm's standard error is a pipe, as in CI. */
  function helm(...args: string[]) {
    const shell = ["-o", "pipefail", "-c", '{ "$@" 2>&1 >&3 | cat >&2; } 3>&1', "-"];
    return spawnSync("bash", [...shell, binary("helm"), ...args], { env, encoding: "utf8" });
  }
  const render = (at: string, ...more: string[]) =>
    helm("template", "prod", chart, "--set", `at=${at}`, "--post-renderer=tenpu", ...more);

  beforeAll(() => {
    write("bin", { tenpu: `#!/bin/sh\nexec "${TENPU.join('" "')}" "$@"\n` });
    expect(helm("plugin", "install", dirname(script))).toMatchObject({ status: 0 });
  });

  it("converts a chart as a plugin of Helm 4, and shows its warnings", () => {
    const { stdout, stderr } = render("0 2 * * *");
    expect(objectsOf(stdout).map(({ kind, metadata }) => `${kind} ${metadata.name}`)).toEqual([
      "Service web",
      "JobConfig prod",
      "JobConfig work",
    ]);
    expect(stdout).toContain("# Source: shop/templates/cron.yaml");
    expect(stdout).not.toContain("postrender");
    expect(stderr).toContain(
      "warning: ScaledJob work: spec.triggers[0].metadata.address: the short",
    );
  });

  it("stops Helm, with the reason, and takes --strict", () => {
    expect(render("@every 5m", "--post-renderer-args", "--strict")).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringContaining("error: CronJob prod: spec.schedule: @every"),
    });
  });

  it("is a program of its own, as Helm 3 needs", () => {
    const input = helm("template", "prod", chart, "--set", "at=@daily").stdout;
    const kinds = objectsOf(execFileSync(script, { env, input, encoding: "utf8" })).map(
      ({ kind }) => kind,
    );
    expect(kinds).toEqual(["Service", "JobConfig", "JobConfig"]);
  });
});

it("a repeated key is read as kubectl reads it", async () => {
  const text =
    "apiVersion: v1\nkind: ConfigMap\nmetadata: {name: a}\ndata: {a: x}\ndata: {b: p, b: q}\n";
  const theirs = JSON.parse(kubectl(["label", "--local", "-f", "-", "-o", "json", "a=b"], text));
  expect([(await read(text)).manifests[0]!.object.data, theirs.data]).toEqual([
    { b: "q" },
    { b: "q" },
  ]);
});
