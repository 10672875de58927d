// The release workflow's own command, with the real buildah, Helm and npm, in a copy of the project.
import { execFile } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { parse } from "yaml";
import { binary } from "../../hack/cluster/binaries.ts";
import { run } from "../../hack/cluster/daemon.ts";
import { ImageBuilder, NODE_IMAGE } from "../../hack/cluster/images.ts";
import { ROOT } from "../support/fixtures.ts";
import { PKI } from "../support/kubeconfig/certificates.ts";
import { writeFiles } from "../support/kubeconfig/files.ts";
import { scratchFolder } from "../support/processes.ts";
import { LOGIN, Registries } from "../support/registries.ts";

const VERSION = "9.8.7-rc.1";
const [OWN, OTHER] = process.arch === "x64" ? ["amd64", "arm64"] : ["arm64", "amd64"];
const folder = scratchFolder();
const cwd = join(folder, "source");
const registries = await new Registries().listen();
afterAll(() => registries.close());

const workflow = parse(readFileSync(join(ROOT, ".github/workflows/release.yaml"), "utf8"));
const step = workflow.jobs.publish.steps.at(-1);
const SETTINGS = {
  REGISTRY: `${registries.host}/Team`,
  REGISTRY_USERNAME: LOGIN.user,
  REGISTRY_PASSWORD: LOGIN.password,
  NPM_REGISTRY: `https://${registries.host}/npm`,
  NPM_TOKEN: LOGIN.token,
  SOURCE_URL: "https://example.com/team/tenpu",
};
const env = {
  ...process.env,
  ...SETTINGS,
  GITHUB_REF_NAME: `v${VERSION}`,
  BASE_IMAGE: `${registries.host}/node:24`,
  SSL_CERT_FILE: join(folder, "ca.crt"),
  npm_config_cafile: join(folder, "ca.crt"),
  CONTAINERS_STORAGE_CONF: join(folder, "storage.conf"),
  BUILDAH_ISOLATION: "chroot",
};

function release(changes: object = {}, line: string = step.run) {
  return new Promise<{ ok: boolean; output: string }>((resolve) =>
    execFile("bash", ["-c", line], { cwd, env: { ...env, ...changes } }, (error, stdout, stderr) =>
      resolve({ ok: !error, output: stdout + stderr }),
    ),
  );
}

/** The other platform's base holds one file and no program, so nothing can have been run in it. */
async function pushBase() {
  const builder = new ImageBuilder(folder);
  await builder.busybox();
  await builder.node();
  const context = join(folder, "other");
  writeFiles(context, { Dockerfile: "FROM scratch\nCOPY other-base /\n", "other-base": "" });
  await builder.buildah("build", `--platform=linux/${OTHER}`, "--tag=localhost/other", context);
  await builder.buildah("manifest", "create", "base", NODE_IMAGE, "localhost/other:latest");
  const login = ["--tls-verify=false", `--creds=${LOGIN.user}:${LOGIN.password}`];
  await builder.buildah(
    "manifest",
    "push",
    ...login,
    "--all",
    "base",
    `docker://${env.BASE_IMAGE}`,
  );
}

beforeAll(async () => {
  const filter = (path: string) => !/^(\.git|node_modules|\.cluster)$/.test(relative(ROOT, path));
  cpSync(ROOT, cwd, { recursive: true, filter });
  writeFiles(folder, {
    "ca.crt": PKI.root.cert,
    "storage.conf": `[storage]\ndriver="vfs"\ngraphroot="${folder}/store"\nrunroot="${folder}/run"`,
  });
  await pushBase();
  await run(["npm", "run", "release", "--", "version", VERSION], { cwd });
});

async function filesIn(tarball: Buffer) {
  writeFileSync(join(folder, "archive"), tarball);
  return (await run(["tar", "-tf", join(folder, "archive")])).split("\n");
}

it("the workflow passes what the script reads", () => {
  expect(Object.keys(step.env)).toEqual(Object.keys(SETTINGS));
});

it.each([
  [{ GITHUB_REF_NAME: "v9.8.7" }, "is not 9.8.7 in packages/worker/package.json"],
  [{ GITHUB_REF_NAME: "v9.8" }, "write the tag as v1.2.3"],
  [{ REGISTRY: "" }, "set REGISTRY"],
  [{ REGISTRY: "team" }, "set REGISTRY"],
  [{ REGISTRY_USERNAME: "" }, "set REGISTRY_USERNAME"],
])("a release with %j stops at once", async (changes, message) => {
  expect(await release(changes)).toEqual({ ok: false, output: expect.stringContaining(message) });
});

describe("a release that failed at its last package, run again", () => {
  const runs: { ok: boolean; output: string }[] = [];
  beforeAll(async () => {
    for (const forbidden of ["tenpu", undefined]) {
      registries.forbidden = forbidden;
      runs.push(await release());
    }
    expect(runs[1]!.ok, runs[1]!.output).toBe(true);
  }, 1_800_000);

  it("says what became of each part, and shows no secret", () => {
    expect(runs).toEqual([
      { ok: false, output: expect.stringMatching(/worker@\S+: published\n[^]*E403/) },
      { ok: true, output: expect.stringMatching(/published before\ntenpu@\S+: published\n/) },
    ]);
    expect(JSON.stringify(runs)).not.toContain("hunter2");
  });

  it("has an image for each platform, on that platform's base", async () => {
    const { manifests } = registries.json(`team/tenpu:${VERSION}`);
    const platforms = manifests.map(({ platform }: any) => platform.architecture);
    expect(platforms).toEqual(["amd64", "arm64"]);
    for (const { digest, platform } of manifests) {
      const { config, layers } = registries.json(digest);
      const files: string[] = [];
      for (const layer of layers)
        files.push(...(await filesIn(registries.stored.get(layer.digest)!.body)));
      expect(files.includes("other-base")).toBe(platform.architecture !== OWN);
      expect(files).toContain("app/dist/cli/main.js");
      // They were installed on the builder's platform, so none may be machine code.
      expect(
        files.filter((file) => /^app\/.*\.node$|^app\/node_modules\/@esbuild\/./.test(file)),
      ).toEqual([]);
      expect(registries.json(config.digest)).toMatchObject({
        architecture: platform.architecture,
        config: { Labels: { "org.opencontainers.image.version": VERSION } },
      });
    }
  });

  it("has an image that runs", async () => {
    const image = `${registries.host}/team/tenpu:${VERSION}`;
    const from = `buildah from --quiet --creds=${LOGIN.user}:${LOGIN.password} ${image}`;
    const line = `buildah run "$(${from})" node /app/dist/cli/main.js --version`;
    expect(await release({}, line)).toEqual({ ok: true, output: `${VERSION}\n` });
  });

  it("has a chart that needs no value to name that image", async () => {
    const chart = `oci://${registries.host}/team/charts/tenpu`;
    const flags = [
      `--version=${VERSION}`,
      `--username=${LOGIN.user}`,
      `--password=${LOGIN.password}`,
    ];
    const home = join(folder, "home");
    mkdirSync(home);
    const rendered = await run([binary("helm"), "template", "tenpu", chart, ...flags], {
      env: { HOME: home, SSL_CERT_FILE: env.SSL_CERT_FILE },
    });
    expect(rendered).toContain(`image: "${registries.host}/team/tenpu:${VERSION}"`);
  });

  it.each([
    ["tenpu", ["dist/cli/main.js", "dist/cli/pod-schema.json", "integrations/schemas/tenpu.json"]],
    ["@tenpu/worker", ["dist/index.js", "dist/index.d.ts"]],
  ])("has the package %s, which is not the latest", async (name, wanted) => {
    const { "dist-tags": tags, _attachments } = registries.packages.get(name);
    const [{ data }] = Object.values<any>(_attachments);
    expect(tags).toEqual({ next: VERSION });
    expect(await filesIn(Buffer.from(data, "base64"))).toEqual(
      expect.arrayContaining(wanted.map((file) => `package/${file}`)),
    );
  });
});
