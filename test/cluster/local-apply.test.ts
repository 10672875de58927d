// `kubectl apply` against `tenpu local`, with the kubectl that we build and any that is on PATH.
import { existsSync, mkdtempSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { stringify } from "yaml";
import { binary } from "../../hack/cluster/binaries.ts";
import { job, jobConfig, template } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal } from "../support/processes.ts";
import { commandsIn, shellIn } from "../support/suggestions.ts";

const scratch = scratchFolder();
const onPath = (process.env.PATH ?? "")
  .split(delimiter)
  .map((each) => join(each, "kubectl"))
  .find(existsSync);
const programs = [...new Set([binary("kubectl"), onPath ?? binary("kubectl")])];

const v1 = (kind: string, name: string, rest = {}, namespace = "team") => ({
  apiVersion: "v1",
  kind,
  metadata: { name, namespace },
  ...rest,
});
const list = (...items: object[]) => ({ apiVersion: "v1", kind: "List", items });
const nightly = (name: string, given = {}) =>
  jobConfig(name, { cron: "0 0 1 1 *", command: ["sh", "-c", "echo <a> && true"], ...given });

describe.each(programs)("%s", (program) => {
  const [folder, shell] = [mkdtempSync(join(scratch, "files-")), shellIn(scratch, program)];
  let local: Awaited<ReturnType<typeof startLocal>>;
  const write = (object: object, name = "object.yaml") => {
    writeFileSync(join(folder, name), stringify(object));
    return join(folder, name);
  };
  const attempt = (line: string) =>
    shell(`kubectl --kubeconfig ${local.kubeconfig} ${line}`, {
      KUBE_EDITOR: "sed -i s/Allow/Forbid/",
    });
  const kubectl = async (line: string) => {
    const { status, stdout, stderr } = await attempt(line);
    expect([status, stderr.replace(/^Warning: .*has no effect\n/gm, "")], line).toEqual([0, ""]);
    return stdout;
  };
  const apply = (object: object, flags = "") => kubectl(`apply -f ${write(object)} ${flags}`);
  const get = async (what: string) => JSON.parse(await kubectl(`get ${what} -o json`));
  const verbsIn = (output: string) => output.match(/\S+$/gm);

  beforeAll(async () => {
    local = await startLocal(
      scratch,
      "-f",
      write(nightly("started", { maxQueued: 1 }), "started.yaml"),
    );
    await eventually(() => expect(local.daemon.log).toContain("started is scheduled"));
  });
  afterAll(() => local?.stop());

  it("creates, leaves and changes each object of a List", async () => {
    const objects = (size: number) => {
      const labels = size === 1 ? { old: "1" } : { new: "1" };
      const containers = [{ name: "main", image: `image:${size}`, command: ["sleep", "600"] }];
      return [
        { apiVersion: "v1", kind: "Namespace", metadata: { name: "team" } },
        v1("ConfigMap", "map", { data: size === 1 ? { a: "1", b: "2" } : { a: "3" } }),
        v1("Secret", "secret", { data: { a: "Yg==" } }),
        v1("ServiceAccount", "runner"),
        { ...v1("ClusterRole", "team:reader"), apiVersion: "rbac.authorization.k8s.io/v1" },
        v1("Pod", "pod", { spec: { containers, terminationGracePeriodSeconds: 1 } }),
        nightly("listed", { namespace: "team", maxQueued: size === 1 ? 5 : undefined }),
        job(
          "listed-1",
          { configName: "listed", ttlSecondsAfterFinished: -1 },
          { namespace: "team" },
        ),
      ].map((each) => ({ ...each, metadata: { ...each.metadata, labels } }));
    };
    const all = (verb: string) => Array(8).fill(verb);
    expect(verbsIn(await apply(list(...objects(1))))).toEqual(all("created"));
    expect(verbsIn(await apply(list(...objects(1))))).toEqual(all("unchanged"));
    expect(verbsIn(await apply(list(...objects(2))))).toEqual(all("configured"));
    const { items } = await get("cm/map pod/pod tjc/listed -n team");
    expect([
      items[0].data,
      items[1].spec.containers,
      items[2].spec.concurrency,
      items[2].metadata.labels,
    ]).toEqual([
      { a: "3" },
      [{ name: "main", image: "image:2", command: ["sleep", "600"] }],
      { policy: "Allow" },
      { new: "1" },
    ]);
  });

  it("refuses a mistake inside a List", async () => {
    const misspelt = nightly("bad");
    misspelt.spec.concurrency.maxConcurency = 2;
    expect(await attempt(`apply -f ${write(list(misspelt))}`)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("spec.concurrency.maxConcurency"),
    });
  });

  it("takes over what tenpu local -f has applied", async () => {
    expect(await apply(nightly("started", { maxQueued: 1 }))).toContain("unchanged");
    await apply(nightly("started"));
    expect((await get("tjc started")).spec.concurrency).toEqual({ policy: "Allow" });
  });

  it("applies on the server's side, beside another manager", async () => {
    await apply(list(nightly("server", { maxQueued: 1 })), "--server-side --dry-run=server");
    expect((await attempt("get tjc server")).stderr).toContain("not found");
    await apply(list(nightly("server", { maxQueued: 1 })), "--server-side");
    const part = { ...nightly("server"), spec: { schedule: { disabled: true } } };
    await apply(part, "--server-side --field-manager other");
    await apply(nightly("server"), "--server-side");
    const { concurrency, schedule } = (await get("tjc server")).spec;
    expect([concurrency, schedule.disabled]).toEqual([{ policy: "Allow" }, true]);
  });

  it("moves from the client's side to the server's and back", async () => {
    await apply(nightly("both", { maxQueued: 1 }));
    await apply(nightly("both", { timezone: "Asia/Tokyo" }), "--server-side");
    await apply(nightly("both"));
    const { concurrency, schedule } = (await get("tjc both")).spec;
    expect([concurrency, schedule.cron]).toEqual([
      { policy: "Allow" },
      { expression: "0 0 1 1 *" },
    ]);
  });

  it("applies a Namespace that is already in use", async () => {
    await apply(nightly("early", { namespace: "used" }));
    const file = write({
      apiVersion: "v1",
      kind: "Namespace",
      metadata: { name: "used", labels: { a: "b" } },
    });
    expect((await attempt(`apply -f ${file}`)).status).toBe(0);
    expect((await get("ns used")).metadata.labels).toEqual({ a: "b" });
  });

  it("builds with -k, shows a diff, edits and prunes", async () => {
    const build = (...names: string[]) => {
      const resources = names.map((name) => (write(nightly(name), `${name}.yaml`), `${name}.yaml`));
      write(
        { namespace: "built", labels: [{ pairs: { set: "one" } }], resources },
        "kustomization.yaml",
      );
    };
    build("kept", "pruned");
    await kubectl(`apply -k ${folder}`);
    expect(await kubectl(`diff -k ${folder}`)).toBe("");
    await kubectl("edit tjc kept -n built");
    expect((await attempt(`diff -k ${folder}`)).stdout).toMatch(
      /- +policy: Forbid\n\+ +policy: Allow/,
    );
    expect(await kubectl("apply view-last-applied tjc/kept -n built")).toContain("name: kept");
    build("kept");
    await attempt(
      `apply -k ${folder} --prune -l set=one --prune-allowlist execution.furiko.io/v1alpha1/JobConfig`,
    );
    expect(await kubectl("get tjc -n built -o name")).toBe("jobconfig.execution.furiko.io/kept\n");
  });

  it("replaces a Job under --force, since its template cannot change", async () => {
    const saying = (word: string) =>
      job("forced", { template: template(["echo", word]), ttlSecondsAfterFinished: 600 });
    await apply(saying("one"));
    expect(await apply(saying("two"), "--force --timeout=30s")).toContain("configured");
    await eventually(() => expect(local.daemon.log).toContain("forced.1 | two"));
  });

  it("deletes a JobConfig that has left the files, by the command that is printed", async () => {
    write(nightly("renamed"), "started.yaml");
    await eventually(() => expect(local.daemon.log).toContain("no longer in the files"));
    const command = commandsIn(local.daemon.log).find((each) => each.startsWith("kubectl delete"))!;
    expect((await shell(command)).stdout).toContain('"started" deleted');
  });
});
