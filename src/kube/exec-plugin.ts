/** Runs a kubeconfig's `exec` credential plugin (client.authentication.k8s.io). */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { accessSync, constants, statSync } from "node:fs";
import { delimiter, join, sep } from "node:path";
import { isatty } from "node:tty";
import { parse } from "yaml";
import { type JsonObject, valueAt } from "../api/json.ts";
import { quote } from "../api/text.ts";
import type { Login } from "./connection.ts";
import type { Entry } from "./kubeconfig-entry.ts";

const GROUP = "client.authentication.k8s.io";
/** Long enough for a login in a browser. A plugin that hangs must not stop an operator for good. */
const UNATTENDED_TIMEOUT_MS = 600_000;

function isInteractive(exec: Entry): boolean {
  const mode = exec.text("interactiveMode") ?? "IfAvailable";
  if (!["Never", "IfAvailable", "Always"].includes(mode))
    throw exec.error("interactiveMode", "must be Never, IfAvailable or Always");
  if (mode === "Always" && !isatty(0))
    throw exec.error("interactiveMode", "is Always, so standard input must be a terminal");
  return mode !== "Never" && isatty(0);
}

async function clusterInfo(cluster: Entry): Promise<JsonObject> {
  const extension = cluster
    .maps("extensions")
    .find((each) => each.text("name") === `${GROUP}/exec`);
  return {
    server: cluster.text("server"),
    "tls-server-name": cluster.text("tls-server-name"),
    "insecure-skip-tls-verify": cluster.flag("insecure-skip-tls-verify") || undefined,
    "certificate-authority-data": (await cluster.pem("certificate-authority"))?.toString("base64"),
    "proxy-url": cluster.text("proxy-url"),
    "disable-compression": cluster.flag("disable-compression") || undefined,
    config: extension?.fields.extension ?? null,
  };
}

function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

/** A bare name is looked up in our PATH, not in one that the kubeconfig sets for the plugin. */
function programOf(exec: Entry, command: string, { PATH = "" }: NodeJS.ProcessEnv): string {
  if (command.includes("/") || command.includes(sep)) return exec.resolve(command);
  const folders = PATH.split(delimiter).filter(Boolean);
  return folders.map((folder) => join(folder, command)).find(isExecutable) ?? command;
}

/** Resolves to standard output. The plugin talks to the user on standard error. */
async function run(exec: Entry, env: NodeJS.ProcessEnv, request: ExecRequest): Promise<string> {
  const command = exec.text("command");
  if (command === undefined) throw exec.error("command", "is missing; name the plugin to run");
  const added = exec.maps("env").map((each) => [each.text("name") ?? "", each.text("value") ?? ""]);
  const { interactive } = request.spec;
  const child = spawn(programOf(exec, command, env), exec.texts("args"), {
    env: {
      ...env,
      ...(Object.fromEntries(added) as NodeJS.ProcessEnv),
      KUBERNETES_EXEC_INFO: JSON.stringify(request),
    },
    stdio: [interactive ? "inherit" : "ignore", "pipe", "inherit"],
    signal: interactive ? undefined : AbortSignal.timeout(UNATTENDED_TIMEOUT_MS),
    killSignal: "SIGKILL",
  });
  let output = "";
  child.stdout.setEncoding("utf8").on("data", (text: string) => (output += text));
  const failure = (problem: string): Error => exec.error("command", `${quote(command)} ${problem}`);
  // The error is not passed on, since it holds the plugin's arguments.
  await once(child, "close").catch((error: unknown) => {
    const { code = "" } = error as NodeJS.ErrnoException;
    if (code === "ABORT_ERR") throw failure("gave no answer in 10 minutes; try it in a terminal");
    if (code !== "ENOENT") throw failure(`cannot be run (${code}); check that it is executable`);
    throw failure(`was not found. ${exec.text("installHint") ?? "Install it, or add it to PATH"}`);
  });
  if (child.exitCode === 0) return output;
  throw failure(`failed with ${child.signalCode ?? `exit code ${String(child.exitCode)}`}`);
}

interface ExecRequest {
  readonly kind: "ExecCredential";
  readonly apiVersion: string;
  readonly spec: { readonly cluster?: JsonObject; readonly interactive: boolean };
}

/** JSON, or the YAML that kubectl also takes. */
function valueIn(output: string): unknown {
  try {
    return parse(output, { uniqueKeys: false, logLevel: "error" });
  } catch {
    return undefined;
  }
}

/** No message quotes the output, which may hold a credential. */
function loginIn(output: string, exec: Entry, apiVersion: string): Login {
  const failure = (problem: string): Error => exec.error("command", `printed ${problem}`);
  const answer = valueIn(output);
  if ((valueAt(answer, ["apiVersion"]) ?? apiVersion) !== apiVersion)
    throw failure(`another apiVersion than ${apiVersion}; set exec.apiVersion to the plugin's`);
  const status = (field: string): string | undefined => {
    const value = valueAt(answer, ["status", field]);
    return typeof value === "string" && value !== "" ? value : undefined;
  };
  const [token, cert, key] = ["token", "clientCertificateData", "clientKeyData"].map(status);
  if (!cert !== !key) throw failure("only one of clientCertificateData and clientKeyData");
  if (!token && !cert) throw failure("no ExecCredential with a token or a client certificate");
  const expiresAtMs = Date.parse(status("expirationTimestamp") ?? "") || undefined;
  return { authorization: token && `Bearer ${token}`, cert, key, expiresAtMs };
}

export async function execLogin(
  exec: Entry,
  cluster: Entry,
  env: NodeJS.ProcessEnv,
): Promise<Login> {
  const apiVersion = exec.text("apiVersion") ?? "";
  if (![`${GROUP}/v1`, `${GROUP}/v1beta1`].includes(apiVersion))
    throw exec.error("apiVersion", `must be ${GROUP}/v1 or ${GROUP}/v1beta1`);
  const spec = {
    cluster: exec.flag("provideClusterInfo") ? await clusterInfo(cluster) : undefined,
    interactive: isInteractive(exec),
  };
  const output = await run(exec, env, { kind: "ExecCredential", apiVersion, spec });
  return loginIn(output, exec, apiVersion);
}
