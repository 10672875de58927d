import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { stringify } from "yaml";
import { PODS } from "../../src/api/kubernetes.ts";
import { importManifests } from "../../src/manifests/import/import.ts";
import { ROOT } from "../support/fixtures.ts";
import { writeFiles } from "../support/kubeconfig/files.ts";
import { messages, read } from "../support/manifests.ts";
import { cronJob, job, template } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal, tenpu } from "../support/processes.ts";

const folder = scratchFolder();
const hello = readFileSync(join(ROOT, "examples/hello.yaml"), "utf8");
const INDENTS = { container: 16, pod: 12, template: 6, spec: 2 };

/** The example, with more from line 21 on. */
const added = (to: keyof typeof INDENTS, yaml: string) =>
  hello + yaml.replace(/^/gm, " ".repeat(INDENTS[to]));

const once = (...parts: string[]) => [
  expect.toSatisfy((text: string) => parts.every((part) => text.includes(part))),
];

describe("a pod's fields", () => {
  it("a misspelt one is a warning with its line, which --strict makes fail", () => {
    const text = hello.replace("command", "comand");
    expect(tenpu(["validate", "-f", "-"], text)).toEqual({
      status: 0,
      stdout: "Checked 1 object: 0 errors, 1 warning\n",
      stderr:
        'stdin:20: warning: JobConfig hello: spec.template.spec.taskTemplate.pod.spec.containers[0].comand: is not a known field; did you mean "command"?\n',
    });
    expect(tenpu(["validate", "--strict", "-f", "-"], text).status).toBe(1);
    expect(tenpu(["validate", "--strict", "-f", "-"], hello).status).toBe(0);
  });

  it.each([
    ["container", "working_dir: /", 'did you mean "workingDir"'],
    ["container", "port: 80", 'did you mean "ports"'],
    ["container", "resources: {limit: {}}", 'did you mean "limits"'],
    ["container", "resources: {memory: 1Gi}", "use one of claims, limits, requests"],
    ["container", "envFrom: [{secret: {name: a}}]", 'did you mean "secretRef"'],
    ["container", "entrypoint: [a]", "use the pod's spec.containers[0].command"],
    ["container", "nodeSelector: {}", "move it to the pod's spec"],
    ["container", "restartPolicy: OnFailure", "move it to the pod's spec"],
    ["container", "limits: {}", "move it to the pod's spec.containers[0].resources"],
    ["container", "securityContext: {fsGroup: 1}", "move it to the pod's spec.securityContext"],
    ["container", "timeoutSeconds: 5", "move it to spec.template.spec"],
    ["container", "env: [{name: A, secretKeyRef: {}}]", "containers[0].env[0].valueFrom"],
    ["container", "user: jo", "unless your cluster is newer"],
    ["container", "constructor: 1", "unless your cluster is newer"],
    ["container", 'securityContext: {runAsUser: "1"}', "a whole number, without quotes"],
    ["container", "ports: [80]", "write it as { containerPort: 80 }"],
    ["pod", "image: a", "move it to the pod's spec.containers[0]"],
    ["pod", "labels: {}", "move it to the pod's metadata"],
    ["pod", "maxAttempts: 2", "move it to spec.template.spec"],
    ["pod", "backoffLimit: 2", "use spec.template.spec.maxAttempts"],
    ["pod", "volumes: [{name: a, mountPath: /}]", "containers[0].volumeMounts[0]"],
    ["pod", "volumes: [{name: a, secret: {name: a}}]", 'did you mean "secretName"'],
    ["pod", "volumes: [{name: a, hostPath: {}}]", "hostPath.path: is required"],
    ["pod", "volumes: [{name: a, emptyDir: {sizeLimit: 1GB}}]", "must be a quantity"],
    ["pod", "tolerations: [{effect: NoShedule}]", 'did you mean "NoSchedule"'],
    ["pod", "tolerations: {key: a}", 'put "- " before each item'],
    [
      "pod",
      "initContainers: [{name: a, image: a, limits: {}}]",
      "move it to the pod's spec.initContainers[0].resources",
    ],
  ] as const)("in the %s, %s gets a warning", async (to, yaml, mend) => {
    expect(await messages(added(to, yaml))).toEqual(once("21 warning", mend));
  });

  it.each([
    ["container", "resources: {limits: {cpu: 0.5, example.com/gpu: 1}}"],
    ["container", "livenessProbe: {httpGet: {port: http}}\nstartupProbe: {tcpSocket: {port: 80}}"],
    ["container", 'terminationMessagePolicy: ""\nlifecycle:'],
    ["pod", "initContainers: [{name: a, image: a, restartPolicy: Always}]"],
  ] as const)("in the %s, %s gets none", async (to, yaml) => {
    expect(await messages(added(to, yaml))).toEqual([]);
  });

  it("an unknown one still reaches the pod", async () => {
    const spec = { template: template(["sleep", "60"], {}, { newField: { a: 1 } }) };
    writeFiles(folder, { "new/job.yaml": job("a", spec) });
    const { daemon, client, stop } = await startLocal(folder, "-f", join(folder, "new"));
    onTestFinished(async () => void (await stop()));
    expect(daemon.log).toMatch(/warning: .*newField/);
    await eventually(async () => {
      const { items } = await client.list(PODS, { namespace: "default" });
      expect(items).toMatchObject([{ spec: { newField: { a: 1 } } }]);
    });
  });

  it("a misspelling is named beside the error that it causes", async () => {
    expect(await messages(hello.replace("image", "imag"))).toEqual([
      ...once("18 error", "image: is required"),
      ...once("19 warning", 'did you mean "image"'),
    ]);
  });

  it("those of a Job, and its pod's metadata, are checked too", async () => {
    const spec = { template: template(undefined, {}, { nodeSelectr: {} }) };
    spec.template.taskTemplate.pod.metadata = { label: {} };
    expect(await messages(stringify(job("a", spec)))).toEqual([
      ...once("Job a", 'did you mean "labels"'),
      ...once("Job a", 'did you mean "nodeSelector"'),
    ]);
  });

  it("those of a CronJob that is imported are named as they stand there", async () => {
    const text = stringify(cronJob("a")).replace("command:", "comand:");
    const { manifests } = await read(text);
    expect(importManifests(manifests, { strict: false, nowMs: 0 }).diagnostics).toMatchObject([
      {
        line: text.split("\n").findIndex((line) => line.includes("comand")) + 1,
        message: expect.stringContaining(
          "spec.jobTemplate.spec.template.spec.containers[0].comand",
        ),
      },
    ]);
  });

  it("thousands of unknown ones give 50 warnings", async () => {
    const fields = Array.from({ length: 5000 }, (_, i) => `field${i}: 1`);
    expect(await messages(added("pod", fields.join("\n")))).toHaveLength(50);
  });
});

describe("a habit from elsewhere", () => {
  it.each([
    [/schedule:\n.*\n.*/, 'schedule: "0 2 * * *"', '{ cron: { expression: "0 2 * * *" } }'],
    [/cron:\n.*/, 'cron: "@daily"', 'cron: { expression: "@daily" }'],
    [/cron:\n.*/, "cron: [a, b]", "put the list under expressions"],
    [/concurrency:\n.*/, "concurrency: Forbid", 'concurrency: { policy: "Forbid" }'],
    [/concurrency:\n.*/, "concurrency: 2", "maxConcurrency: 2"],
    [/command: .*/, "command: echo hi", '[sh, -c, "SCRIPT"]'],
  ])("in place of %s, %s is told how to write it", async (old, yaml, mend) => {
    expect(await messages(hello.replace(old, yaml))).toEqual(once("error", mend));
  });

  it.each([
    ["1h", 3600],
    ["1h30m", 5400],
    ["1.5h", 5400],
    ["2 days", 172_800],
    ["PT15M", 900],
    ["P1DT1S", 86_401],
    ["01:30:00", 5400],
  ])("timeoutSeconds: %s is told to write %i", async (text, seconds) => {
    expect(await messages(added("template", `timeoutSeconds: ${text}`))).toEqual(
      once("21 error", `write "${text}" as ${seconds}`),
    );
  });

  it.each([
    ["spec", "concurrencyPolicy: Forbid", "use spec.concurrency.policy"],
    ["spec", "timeZone: UTC", "use spec.schedule.cron.timezone"],
    ["spec", "suspend: true", "use spec.schedule.disabled"],
    ["spec", "startingDeadlineSeconds: 9", "use spec.schedule.catchUp.windowSeconds"],
    ["spec", "successfulJobsHistoryLimit: 1", "use spec.history.succeeded"],
    ["spec", "failedJobsHistoryLimit: 1", "use spec.history.failed"],
    ["spec", "jobTemplate: {}", "tenpu import"],
    ["spec", "\u00a0\u00a0history: {}", "no-break spaces"],
    ["spec", "triggers: []", "move it to spec.scale"],
    ["spec", "options: []", "move it to spec.option"],
    ["template", "backoffLimit: 2", "maxAttempts, which counts the first attempt too"],
    ["template", "activeDeadlineSeconds: 9", "use spec.template.spec.timeoutSeconds"],
    ["template", "completions: 2", "use spec.template.spec.parallelism.withCount"],
    ["template", "parallelism: 2", "parallelism: { withCount: 2 }"],
    ["template", "template: {}", "use spec.template.spec.taskTemplate.pod"],
    ["template", "containers: []", "move it to spec.template.spec.taskTemplate.pod.spec"],
    ["template", "timeout: 9", 'did you mean "timeoutSeconds"'],
    ["template", "retryDelaySeconds: 1 month", "write an hour as 3600"],
    ["container", "env: {A: hunter2}", '[{ name: NAME, value: "TEXT" }]'],
    ["container", "env: [A=hunter2]", '{ name: NAME, value: "TEXT" }'],
  ] as const)("in the %s, %s is told what to use", async (to, yaml, mend) => {
    const said = await messages(added(to, yaml));
    expect(said).toEqual(once("21 error", mend));
    expect(said.join()).not.toContain("hunter2");
  });
});

describe("a placeholder", () => {
  const [QUOTES, HELM] = ['"{{ x }}" must be in quotes', "unrendered Helm template"];

  it.each([
    ["workingDir: {{ x }}", "21 error", QUOTES],
    ["workingDir: {{ x }}/a", "21 error", QUOTES],
    ["args: [a, {{ x }}]", "21 error", QUOTES],
    ["args:\n- {{ x }}", "22 error", QUOTES],
    ["args: [a, ${job.name}]", "21 error", '"${job.name}" must be in quotes'],
    ["workingDir: {{ .Values.dir | quote }}", "21 error", HELM],
    ["{{- with .args }}\nargs: {{ toYaml . }}\n{{- end }}", "21 error", HELM],
    ["{% if a %}\nargs: []\n{% endif %}", "21 error", "unrendered Jinja template"],
    ['imagePullPolicy: "{{ .Values.policy }}"', "21 error", HELM],
    ['workingDir: "{{ .Values.dir }}"', "21 warning", HELM],
    ['args: ["{{ .Values.a }}"]\n  b: : 1', "22 error", "not valid YAML"],
  ])("%j is named for what it is", async (yaml, where, what) => {
    expect(await messages(added("container", yaml))).toEqual(once(where, what));
  });

  it("in quotes or in a comment is only text", async () => {
    const yaml = 'args: ["{{ .Names }}", "{{ x }}"]\n# {{ .Values.a }}';
    expect(await messages(added("container", yaml))).toEqual([]);
  });

  it("of a real chart's template is recognised in every file", () => {
    const { stderr } = tenpu(["validate", "-f", join(ROOT, "charts/tenpu/templates")]);
    expect(stderr.split("\n").filter((line) => !line.includes(HELM))).toEqual([""]);
    expect(stderr).toContain("deployment.yaml:");
  });
});

describe("a patch", () => {
  const withoutConcurrency = hello.replace(/ {2}concurrency:\n.*\n/, "");

  it.each([
    ["a JSON patch", "- { op: remove, path: /spec/schedule }", "is a JSON patch"],
    ["a merge patch", "spec: { schedule: { disabled: true } }", "looks like a patch"],
    ["a part of a JobConfig", hello.replace(/ {2}concurrency:[^]*/, ""), "looks like a patch"],
    ["a directive", `${hello.replace(/^spec:[^]*/m, "")}$patch: delete`, "is a patch"],
  ])("as %s gets one message", async (_, text, what) => {
    expect(await messages(text)).toEqual(once("1 error", what, "kubectl kustomize"));
  });

  it("is known by the kustomization that lists it", () => {
    writeFiles(folder, {
      "image.yaml": withoutConcurrency,
      "kustomization.yaml": {
        apiVersion: "kustomize.config.k8s.io/v1beta1",
        kind: "Kustomization",
        patches: [{ path: "image.yaml" }],
      },
    });
    expect(tenpu(["validate", "-f", folder]).stderr).toMatch(/^\S+image.yaml:1: .* is a patch/);
  });

  it("is not suspected of a manifest that lacks one small thing", async () => {
    expect(await messages(withoutConcurrency)).toEqual(once("concurrency: { policy: Forbid }"));
  });
});
