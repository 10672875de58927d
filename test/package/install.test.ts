// As a user gets it: outside the checkout, from a tarball and from git.
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { Daemon, run } from "../../hack/cluster/daemon.ts";
import { ROOT } from "../support/fixtures.ts";
import { scratchFolder } from "../support/processes.ts";

const folder = scratchFolder();
const source = join(folder, "source");
const git = (...args: string[]) =>
  run(["git", "-c", "user.name=test", "-c", "user.email=test@example.com", ...args], {
    cwd: source,
  });

beforeAll(async () => {
  // A copy, so that what is not committed yet is tested too.
  cpSync(ROOT, source, {
    recursive: true,
    filter: (path) =>
      !/^\/(\.git|node_modules|dist|\.cluster)$/.test(path.slice(ROOT.replace(/\/$/, "").length)),
  });
  await git("init", "--quiet");
  await git("add", "--all");
  await git("commit", "--quiet", "--message=Test");
});

const SOURCES = {
  "npm pack": async () => {
    await run(["ln", "-s", join(ROOT, "node_modules"), source]);
    return join(
      folder,
      (await run(["npm", "pack", "--silent", "--pack-destination", folder], { cwd: source }))
        .trim()
        .split("\n")
        .at(-1)!,
    );
  },
  git: async () => `git+file://${source}`,
};

describe.each(Object.entries(SOURCES))("installed from %s", (name, locate) => {
  const home = join(folder, name.replace(" ", "-"));

  beforeAll(async () => {
    mkdirSync(home);
    writeFileSync(join(home, "package.json"), '{"type": "module", "private": true}');
    await run(["npm", "install", "--no-audit", "--no-fund", "--prefer-offline", await locate()], {
      cwd: home,
    });
  });

  it("runs a schedule under tenpu local", async () => {
    const local = Daemon.spawn(
      [
        join(home, "node_modules/.bin/tenpu"),
        "local",
        "-f",
        join(home, "node_modules/tenpu/examples/hello.yaml"),
      ],
      join(home, "log"),
    );
    await local.until("a run", () => /Hello from hello\.\d+[^]*Succeeded/.test(local.log));
    expect(await local.stop("SIGTERM")).toBe(0);
    expect(await run([join(home, "node_modules/.bin/kubectl-tenpu"), "--help"])).toContain(
      "Usage: kubectl tenpu",
    );
  });

  it("has tenpu/worker, with its types", async () => {
    writeFileSync(
      join(home, "use.ts"),
      `import { drain, sql } from "tenpu/worker";
      export const use = () => drain<{ id: number }>({ database: "", table: "t", key: "id", pending: sql\`true\`, done: { a: 1 },
        // @ts-expect-error The row has no such column.
        handle: (row) => row.other });
      console.log(sql\`a = \${1}\`.toQuery().text);`,
    );
    await run(
      [
        process.execPath,
        join(ROOT, "node_modules/typescript/bin/tsc"),
        "--strict",
        "--module",
        "nodenext",
        "--types",
        "node",
        "use.ts",
      ],
      { cwd: home },
    );
    expect(await run([process.execPath, "use.js"], { cwd: home })).toBe("a = $1\n");
  });
});
