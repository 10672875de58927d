import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { stringify } from "yaml";
import { PKI } from "./certificates.ts";
import { jwt } from "./servers.ts";

export type Files = Record<string, string | Buffer | object>;

/** Objects are written as YAML. Every file is executable. */
export function writeFiles(folder: string, files: Files): void {
  for (const [name, content] of Object.entries(files)) {
    const isText = typeof content === "string" || Buffer.isBuffer(content);
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), isText ? content : stringify(content), { mode: 0o700 });
  }
}

/** One context, whose cluster trusts the root. Undefined takes a field away. */
export function kubeconfig(
  port: number,
  { cluster = {}, user = { token: "t" }, context }: any = {},
) {
  const defaults = {
    server: `https://127.0.0.1:${port}`,
    "certificate-authority-data": btoa(PKI.root.cert),
  };
  return {
    apiVersion: "v1",
    kind: "Config",
    "current-context": "here",
    clusters: [{ name: "c", cluster: { ...defaults, ...cluster } }],
    users: [{ name: "u", user }],
    contexts: [{ name: "here", context: { cluster: "c", user: "u", ...context } }],
  };
}

export const EXEC_V1 = "client.authentication.k8s.io/v1";

/** A user whose plugin is a shell script. In it, `answer STATUS` prints an ExecCredential. */
export function execUser(script: string, exec: any = {}) {
  const { apiVersion = EXEC_V1 } = exec;
  const answer = `answer() { printf '{"apiVersion":"${apiVersion}","kind":"ExecCredential","status":%s}' "$1"; }`;
  const args = ["-c", `${answer}\n${script}`];
  return { exec: { apiVersion, command: "sh", args, interactiveMode: "IfAvailable", ...exec } };
}

/** A user whose ID token has expired. */
export function oidcUser(port: number, config: object = {}) {
  const defaults = {
    "idp-issuer-url": `https://127.0.0.1:${port}/realm/`,
    "idp-certificate-authority-data": btoa(PKI.root.cert),
    "client-id": "cli",
    "client-secret": "s&cret",
    "id-token": jwt("old", -60),
    "refresh-token": "refresh-1",
  };
  return { "auth-provider": { name: "oidc", config: { ...defaults, ...config } } };
}
