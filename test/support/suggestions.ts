// Pastes suggested commands into a real shell.
import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { parse, stringify } from "yaml";
import { TENPU } from "./processes.ts";

/** A name that a shell would split, expand and run if it were printed as it is. */
export const CONTEXT = "eu's prod; $(exit 1)";

/** A kubeconfig in which `CONTEXT` leads to the cluster of `wanted`, and the current context to that of `other`. */
export function twoContexts(folder: string, wanted: string, other: string): string {
  const [file, names] = [
    join(mkdtempSync(join(folder, "two contexts-")), "config"),
    [CONTEXT, "other"],
  ];
  const configs = [wanted, other].map((each) => parse(readFileSync(each, "utf8")));
  const entries = (key: string) =>
    configs.map((config, i) => ({ ...config[key][0], name: names[i] }));
  const contexts = names.map((name) => ({ name, context: { cluster: name, user: name } }));
  const lists = { clusters: entries("clusters"), users: entries("users"), contexts };
  writeFileSync(
    file,
    stringify({ apiVersion: "v1", kind: "Config", "current-context": "other", ...lists }),
  );
  return file;
}

/** Each from its first word to the end of its line, as a person would copy it. */
export const commandsIn = (text: string): string[] =>
  text.match(/\b(tenpu|kubectl) [a-z].*/g) ?? [];

export function shellIn(folder: string, kubectl?: string) {
  const bin = mkdtempSync(join(folder, "bin-"));
  writeFileSync(join(bin, "tenpu"), `#!/bin/sh\nexec '${TENPU.join("' '")}' "$@"\n`, {
    mode: 0o755,
  });
  if (kubectl) symlinkSync(kubectl, join(bin, "kubectl"));
  const base = { PATH: bin + delimiter + process.env.PATH, HOME: bin, KUBECONFIG: "/nonexistent" };
  return (line: string, env = {}) =>
    new Promise<{ status: number | null; stdout: string; stderr: string }>((resolve) => {
      const options = { env: { ...base, ...env }, timeout: 60_000, maxBuffer: 1e8 };
      const child = execFile("sh", ["-c", line], options, (_, stdout, stderr) =>
        resolve({ status: child.exitCode, stdout, stderr }),
      );
      child.stdin!.end();
    });
}
