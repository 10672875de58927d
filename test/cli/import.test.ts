import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { ROOT } from "../support/fixtures.ts";
import { cronJob } from "../support/objects.ts";
import { scratchFolder, tenpu } from "../support/processes.ts";

const clean = readFileSync(join(ROOT, "examples/import/cronjob.yaml"), "utf8");
const imported = (input: string | Buffer, ...flags: string[]) =>
  tenpu(["import", "-f", "-", ...flags], input);

describe("tenpu import", () => {
  it("prints what validate passes without a warning", () => {
    const { status, stdout } = tenpu(["import", "--strict", "-f", join(ROOT, "examples/import")]);
    expect([status, tenpu(["validate", "-f", "-"], stdout).stdout]).toEqual([
      0,
      "Checked 2 objects: 0 errors, 0 warnings\n",
    ]);
  });

  it("gives the same for a file however it was saved", () => {
    const { stdout } = imported(clean);
    const withoutComment = (text: string) => text.replace(/^#.*\n/, "");
    const forms = [
      `\ufeff${clean.replaceAll("\n", "\r\n")}`,
      Buffer.from(`\ufeff${clean}`, "utf16le"),
      JSON.stringify({ apiVersion: "v1", kind: "List", items: [parse(clean)] }),
      `---\n# Source: chart/templates/empty.yaml\n---\napiVersion: v1\nkind: Service\n---\n${clean}---\n`,
      clean.replace("backoffLimit: 2", "<<: &shared { backoffLimit: 2 }"),
    ];
    expect(stdout).toContain("Grüße");
    expect(forms.map((form) => withoutComment(imported(form).stdout))).toEqual(
      forms.map(() => withoutComment(stdout)),
    );
  });

  it("quotes what kubectl would not read as text, and writes no control character", () => {
    const command = ["on", "no", "012", "1e3", "2025-01-01", "1:30", "~", "a\x1b[2J\x9b"];
    const { stdout } = imported(JSON.stringify(cronJob("a", {}, {}, { command })));
    expect(
      parse(stdout, { version: "1.1" }).spec.template.spec.taskTemplate.pod.spec.containers[0]
        .command,
    ).toEqual(command);
    expect(stdout).not.toMatch(/[^\P{Cc}\n]/u);
  });

  it.each([
    [clean.replace('"30 4 * * MON-FRI"', "*/5 * * * *"), /stdin:7: error: .*must be in quotes/],
    [clean.replace("  timeZone", "\ttimeZone"), /stdin:8: error: .*use spaces/],
    [
      clean.replace("Forbid", "forbid"),
      /stdin:9: error: CronJob nightly: spec.concurrencyPolicy: .*did you mean "Forbid"/,
    ],
    [
      `${clean}---\n${clean.replace("backoffLimit", "backofLimit").replace("nightly", "other")}`,
      /:35: error: .*did you mean "backoffLimit"/,
    ],
  ])("names the line and the mend, and prints nothing: %#", (text, message) => {
    expect(imported(text)).toEqual({
      status: 1,
      stdout: "",
      stderr: expect.stringMatching(message),
    });
  });
});

describe("tenpu import --filter", () => {
  const service = "apiVersion: v1\nkind: Service\nmetadata: {name: web}   # as typed\n";

  it("reads standard input, and prints the other objects too", () => {
    expect(tenpu(["import", "--filter"], `${service}---\n${clean}`)).toEqual({
      status: 0,
      stdout: `${service}---\n${imported(clean).stdout}`,
      stderr: "Converted 1 object: 0 errors, 0 warnings; passed through 1 Service\n",
    });
  });

  it("fails on converting nothing only under --strict", () => {
    expect(imported(service, "--filter")).toMatchObject({ status: 0, stdout: service });
    expect(imported(service, "--filter", "--strict")).toEqual({
      status: 1,
      stdout: "",
      stderr: expect.stringMatching(/^error: found no CronJob or ScaledJob.*\n.*: 1 error, 0 w/),
    });
  });
});

describe("tenpu import, beside a kustomization", () => {
  const scratch = scratchFolder();
  const folderWith = (name: string, kustomization: string) => {
    const folder = join(scratch, name);
    mkdirSync(folder);
    writeFileSync(join(folder, "kustomization.yaml"), kustomization);
    writeFileSync(join(folder, "cronjob.yaml"), clean);
    return folder;
  };
  const typed = "apiVersion: kustomize.config.k8s.io/v1beta1\nkind: Kustomization\n";

  it.each([
    ["typed", typed, [], 0, "warning"],
    ["filtered", typed, ["--filter"], 1, "error"],
    ["untyped", "resources: [cronjob.yaml]\n", [], 1, "error"],
  ])("says how to build the folder: %s", (name, text, flags, status, severity) => {
    const folder = folderWith(name, text);
    const result = tenpu(["import", "-f", folder, ...flags]);
    expect([result.status, result.stderr.split("\n").slice(0, -2)]).toEqual([
      status,
      [
        `${folder}/kustomization.yaml: ${severity}: is a kustomization, which the import does not build; run: kubectl kustomize ${folder} | tenpu import --filter`,
      ],
    ]);
  });

  it("asks for the component when one file is converted, unless there is one", () => {
    const said = (name: string, text: string) =>
      tenpu(["import", "--strict", "-f", join(folderWith(name, text), "cronjob.yaml")]).stderr;
    expect(said("bare", typed)).toMatch(/kustomization.yaml: warning: .*add Tenpu's component/);
    expect(said("taught", `${typed}components: [tenpu]\n`)).not.toContain("warning:");
  });
});

it.each([
  [["li"], ["list"]],
  [
    ["-n", "team", "list", ""],
    ["job", "jobconfig", "notifier", "run", "help"],
  ],
  [["run", "a", "--conc"], ["--concurrency-policy"]],
  [["get", "job", "-o", "y"], ["yaml"]],
  [["completion", "z"], ["zsh"]],
])("completes %j", (words, expected) => {
  expect(tenpu(["__complete", "--", ...words]).stdout).toBe(
    expected.map((each) => `${each}\n`).join(""),
  );
});
