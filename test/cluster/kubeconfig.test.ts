// Each case is given to the real kubectl and to Tenpu, and the servers must see the same of both.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { parse, stringify } from "yaml";
import { binary } from "../../hack/cluster/binaries.ts";
import { issue, PKI } from "../support/kubeconfig/certificates.ts";
import {
  EXEC_V1,
  execUser,
  type Files,
  kubeconfig,
  oidcUser,
  writeFiles,
} from "../support/kubeconfig/files.ts";
import { jwt, Servers } from "../support/kubeconfig/servers.ts";
import { eventually, scratchFolder, TENPU } from "../support/processes.ts";

const KUBECTL = binary("kubectl");
const scratch = scratchFolder();
const servers = new Servers();
afterAll(() => servers.close());

const api = await servers.apiServer();
const plainApi = await servers.apiServer(false);
const NAMED = `https://api.kube.test:${api}`;
const proxy = `127.0.0.1:${await servers.httpProxy(api)}`;
const CONFIG = ".kube/config";

interface Case {
  /** Under the home folder, which is also the current one. */
  files?: Files;
  env?: Record<string, string>;
  args?: string[];
  /** Gives the command a terminal, on which this is typed. */
  typed?: string;
  stdin?: string;
}

const config = (parts?: object, rest: Case = {}): Case => ({
  ...rest,
  files: { [CONFIG]: kubeconfig(api, parts), ...rest.files },
});

/** In a mount namespace of its own, where /var/run is the case's and the test's names are loopback. */
function prepare(command: string[], { files = {}, env = {}, args = [], typed }: Case) {
  const home = mkdtempSync(join(scratch, "home-"));
  writeFiles(home, { hosts: "127.0.0.1 localhost api.kube.test\n", "run/empty": "", ...files });
  const mounts = `set -e; mount --bind hosts /etc/hosts; mount --bind run /var/run
    if [ -d etc-ssl ]; then mount --bind etc-ssl /etc/ssl; fi; exec "$@"`;
  const line = [...command, ...args];
  const inner = typed === undefined ? line : ["script", "-qec", line.join(" "), "/dev/null"];
  const path = `${home}/bin:${process.env.PATH}`;
  return {
    home,
    argv: ["--map-root-user", "--mount", "sh", "-c", mounts, "sh", ...inner],
    options: { cwd: home, env: { HOME: home, PATH: path, ...env }, timeout: 100_000 },
  };
}

async function attempt(command: string[], given: Case) {
  const { home, argv, options } = prepare(command, given);
  servers.seen = servers.proxied = undefined;
  const { ok, output } = await new Promise<{ ok: boolean; output: string }>((resolve) => {
    const child = execFile("unshare", argv, options, (error, stdout, stderr) =>
      resolve({ ok: !error, output: stdout + stderr || String(error) }),
    );
    child.stdin!.on("error", () => {}).end(given.typed ?? given.stdin);
  });
  const read = (name: string) => readFileSync(join(home, name), "utf8");
  return { ok, output, read, seen: { ...(servers.seen as any), proxied: servers.proxied } };
}

async function both(given: Case) {
  const kubectl = await attempt([KUBECTL, "get", "pods"], given);
  const tenpu = await attempt([...TENPU, "list", "jobconfigs"], given);
  return { kubectl, tenpu };
}

async function expectSame(given: Case, seen: Record<string, unknown>) {
  const { kubectl, tenpu } = await both(given);
  expect(kubectl.ok, kubectl.output).toBe(true);
  expect(tenpu.ok, tenpu.output).toBe(true);
  expect(tenpu.seen).toEqual(kubectl.seen);
  for (const [key, value] of Object.entries(seen)) expect(tenpu.seen[key], key).toEqual(value);
  return { kubectl, tenpu };
}

function cases(table: Record<string, [Case, Record<string, unknown>]>) {
  for (const [title, [given, seen]] of Object.entries(table))
    it(title, async () => void (await expectSame(given, seen)));
}

const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
const NO_CA = { "certificate-authority-data": undefined };

describe("files", () => {
  const yaml = stringify(kubeconfig(api));
  const other = kubeconfig(api, { user: { token: "other" }, context: { namespace: "other" } });
  const many = Array.from({ length: 3000 }, (_, i) => ({ name: `x${i}`, context: { user: "u" } }));
  const { clusters, users, contexts } = kubeconfig(api, { user: { tokenFile: "../token" } });
  cases({
    "--kubeconfig goes before KUBECONFIG": [
      config({}, { files: { other }, env: { KUBECONFIG: CONFIG }, args: ["--kubeconfig=other"] }),
      bearer("other"),
    ],
    "empty flags and an empty KUBECONFIG are unset": [
      config({}, { env: { KUBECONFIG: "" }, args: ["--kubeconfig=", "--context=", "--cluster="] }),
      bearer("t"),
    ],
    "in a list the first entry wins whole, and gaps and repeats do no harm": [
      config(
        {},
        { files: { other, empty: "" }, env: { KUBECONFIG: `:no:empty:${CONFIG}:other:other` } },
      ),
      { ...bearer("t"), namespace: "default" },
    ],
    "a context draws on several files, each with paths from its own folder": [
      {
        files: {
          a: { "current-context": "here", contexts, clusters: null },
          "b/c/users": { users },
          "b/token": "from-b\n",
          d: { clusters },
        },
        env: { KUBECONFIG: "a:b/c/users:d" },
      },
      bearer("from-b"),
    ],
    "--cluster needs no context": [
      {
        files: {
          [CONFIG]: { clusters: [{ name: "c", cluster: { server: `127.0.0.1:${plainApi}` } }] },
        },
        args: ["--cluster", "c"],
      },
      { namespace: "default" },
    ],
    "JSON with tabs": [{ files: { [CONFIG]: JSON.stringify(other, null, "\t") } }, bearer("other")],
    "UTF-16 with CRLF, from PowerShell": [
      { files: { [CONFIG]: Buffer.from(`\ufeff${yaml.replaceAll("\n", "\r\n")}`, "utf16le") } },
      bearer("t"),
    ],
    "a repeated key, a merge, a date for a name and a second document": [
      {
        files: {
          [CONFIG]: `base: &base {cluster: c, user: u}\n${yaml}current-context: 2030-01-01
contexts:\n- {name: 2030-01-01, context: {<<: *base, namespace: merged}}\n---\nusers: []\n`,
        },
      },
      { ...bearer("t"), namespace: "merged" },
    ],
    "thousands of contexts": [
      { files: { [CONFIG]: { ...other, contexts: [...many, ...other.contexts] } } },
      bearer("other"),
    ],
    "a server with a path and a query": [
      config({ cluster: { server: `https://127.0.0.1:${api}/k8s/clusters/c-1/?x=1` } }),
      { prefix: "/k8s/clusters/c-1" },
    ],
  });
});

describe("in a pod", () => {
  const folder = "run/secrets/kubernetes.io/serviceaccount";
  const pod = ({ files, env, ...rest }: Case = {}): Case => ({
    ...rest,
    files: {
      [`${folder}/token`]: "of-the-pod",
      [`${folder}/namespace`]: "pods-own",
      [`${folder}/ca.crt`]: PKI.intermediate.cert,
      ...files,
    },
    env: { KUBERNETES_SERVICE_HOST: "127.0.0.1", KUBERNETES_SERVICE_PORT: `${api}`, ...env },
  });
  const own = { ...bearer("of-the-pod"), namespace: "pods-own" };
  const onlyNamespace = {
    "current-context": "x",
    contexts: [{ name: "x", context: { namespace: "team" } }],
  };
  cases({
    "the service account serves when there is no kubeconfig": [pod(), own],
    "and when KUBECONFIG names no file": [pod({ env: { KUBECONFIG: "absent" } }), own],
    "and when no context is current": [
      pod({ files: { [CONFIG]: { ...kubeconfig(api), "current-context": "" } } }),
      own,
    ],
    "and for a context that sets only a namespace": [
      pod({ files: { [CONFIG]: onlyNamespace } }),
      { ...own, namespace: "team" },
    ],
    "~/.kube/config goes before it": [
      pod(config({ context: { namespace: "default" } })),
      { ...bearer("t"), namespace: "default" },
    ],
    "a context without a namespace gets the pod's": [pod(config()), { ...own, ...bearer("t") }],
    "POD_NAMESPACE goes before the mounted one": [
      pod({ env: { POD_NAMESPACE: "given" } }),
      { namespace: "given" },
    ],
    "HTTPS_PROXY holds for the service account too": [
      pod({ env: { KUBERNETES_SERVICE_HOST: "api.kube.test", HTTPS_PROXY: proxy } }),
      { ...own, proxied: { host: "api.kube.test" } },
    ],
  });

  it.each([
    ["--context", { args: ["--context", "prod"] }],
    ["--cluster", { args: ["--cluster", "prod"] }],
    ["--kubeconfig", { args: ["--kubeconfig", "absent"] }],
    ["current-context", { files: { [CONFIG]: { "current-context": "gone" } } }],
  ])("a %s that leads nowhere does not fall back on the service account", async (_, given) => {
    const { kubectl, tenpu } = await both(pod(given));
    expect([kubectl.ok, tenpu.ok, tenpu.seen]).toEqual([false, false, {}]);
  });

  it("the operator trusts a ca.crt that holds only an intermediate", async () => {
    const { argv, options } = prepare([...TENPU, "controller"], pod());
    servers.seen = undefined;
    const operator = spawn("unshare", argv, { ...options, stdio: "ignore" });
    try {
      await eventually(() => expect(servers.seen).toMatchObject(bearer("of-the-pod")));
    } finally {
      operator.kill("SIGKILL");
      await once(operator, "exit");
    }
  });
});

describe("the server's certificate", async () => {
  const trusting = (pem: string, env = {}) =>
    config(
      { cluster: { ...NO_CA, "certificate-authority": "ca" } },
      { files: { ".kube/ca": pem, root: PKI.root.cert }, env },
    );
  const elsewhere = await issue("elsewhere", PKI.root, ["inner.test", "10.96.0.1"]);
  const port = await servers.apiServer({ cert: elsewhere.cert, key: elsewhere.key });
  const named = (name: string) =>
    config({ cluster: { server: `https://api.kube.test:${port}`, "tls-server-name": name } });
  const garbled = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n";
  const system = (env: Case["env"]) =>
    config({ cluster: NO_CA }, { files: { "certs/company.crt": PKI.root.cert }, env });
  cases({
    "only an intermediate is trusted": [trusting(PKI.intermediate.cert), bearer("t")],
    "only the server's own is trusted": [trusting(PKI.leaf.cert), bearer("t")],
    "a bundle with remarks and a garbled member": [
      trusting(`# Ours\n${PKI.stranger.cert}${garbled}subject=root\n${PKI.root.cert}`),
      bearer("t"),
    ],
    "the system's store, by SSL_CERT_FILE": [
      system({ SSL_CERT_FILE: "certs/company.crt" }),
      bearer("t"),
    ],
    "the system's store, by SSL_CERT_DIR": [system({ SSL_CERT_DIR: "absent:certs" }), bearer("t")],
    "the system's store, in its usual place": [
      config({ cluster: NO_CA }, { files: { "etc-ssl/certs/company.pem": PKI.root.cert } }),
      bearer("t"),
    ],
    "insecure-skip-tls-verify": [
      config({ cluster: { ...NO_CA, "insecure-skip-tls-verify": true } }),
      bearer("t"),
    ],
    "tls-server-name is a name": [named("inner.test"), { sni: "inner.test" }],
    "tls-server-name is an address": [named("10.96.0.1"), { sni: undefined }],
    "a server at an IPv6 address": [
      config({
        cluster: { server: `https://[::1]:${await servers.apiServer(PKI.serving, "::1")}` },
      }),
      bearer("t"),
    ],
  });

  it.each([
    ["another authority", trusting(PKI.stranger.cert), "certificate-authority"],
    ["no authority", config({ cluster: NO_CA }), "certificate-authority"],
    [
      "an authority that only the system trusts",
      trusting(PKI.stranger.cert, { SSL_CERT_FILE: "root" }),
      "certificate-authority",
    ],
    ["another name", named("outer.test"), "tls-server-name"],
    ["another address", named("10.96.0.2"), "tls-server-name"],
  ])("is refused under %s", async (_, given, mend) => {
    const { kubectl, tenpu } = await both(given);
    expect([kubectl.ok, tenpu.ok, tenpu.seen]).toEqual([false, false, {}]);
    expect(tenpu.output).toContain(`set the cluster's ${mend}`);
  });
});

describe("users", () => {
  const { cert, key } = PKI.client;
  const basic = (login: string) => ({
    authorization: `Basic ${Buffer.from(login).toString("base64")}`,
  });
  cases({
    "a client certificate and its key in one file": [
      config(
        { user: { "client-certificate": "jo.pem", "client-key": "jo.pem" } },
        { files: { ".kube/jo.pem": key + cert } },
      ),
      { certificate: "jo" },
    ],
    "an inline certificate, with a token as well": [
      config({
        user: { "client-certificate-data": btoa(cert), "client-key-data": btoa(key), token: "t" },
      }),
      { certificate: "jo", ...bearer("t") },
    ],
    "tokenFile goes before token": [
      config({ user: { token: "t", tokenFile: "token" } }, { files: { ".kube/token": " file\n" } }),
      bearer("file"),
    ],
    "token stands in for a missing tokenFile": [
      config({ user: { token: "t", tokenFile: "absent" } }),
      bearer("t"),
    ],
    "a user name and a password": [
      config({ user: { username: "jo", password: "pä:ss" } }),
      basic("jo:pä:ss"),
    ],
    "a login in the server's URL": [
      config({ cluster: { server: `https://jo:p%40ss@127.0.0.1:${api}` } }),
      basic("jo:p@ss"),
    ],
    "plain HTTP gets no token, and runs no plugin": [
      config({
        cluster: { server: `http://127.0.0.1:${plainApi}` },
        user: { ...execUser("exit 1"), token: "t", as: "jo" },
      }),
      { authorization: undefined, "impersonate-user": "jo" },
    ],
    "as, as-uid, as-groups and as-user-extra": [
      config({
        user: {
          token: "t",
          as: "Zoë 山田",
          "as-uid": "1234",
          "as-groups": ["ops, EU", "system:masters"],
          "as-user-extra": { "acme.com/project (100%)": ["a", "b"], scopes: ["view"] },
        },
      }),
      {
        "impersonate-user": "Zoë 山田",
        "impersonate-uid": "1234",
        "impersonate-group": "ops, EU|system:masters",
        "impersonate-extra-acme.com%2fproject%20%28100%25%29": "a|b",
      },
    ],
  });
});

describe("proxies", async () => {
  const guarded = `127.0.0.1:${await servers.httpProxy(api, { login: "jo:p@ss" })}`;
  const secure = `127.0.0.1:${await servers.httpProxy(api, { secure: true })}`;
  const socks = `127.0.0.1:${await servers.socksProxy()}`;
  const plain = `http://api.kube.test:${plainApi}`;
  const byField = (url: string, server = NAMED) =>
    config({ cluster: { server, "proxy-url": url } });
  const byEnv = (env: Case["env"], server = NAMED) => config({ cluster: { server } }, { env });
  const through = (login?: string) => ({
    proxied: { host: "api.kube.test", login },
    "proxy-authorization": undefined,
  });
  const direct = { proxied: undefined };
  const except = (NO_PROXY: string) => byEnv({ HTTPS_PROXY: proxy, NO_PROXY });
  cases({
    "proxy-url with a login": [byField(`http://jo:p%40ss@${guarded}`), through("jo:p@ss")],
    "proxy-url by HTTPS": [byField(`https://${secure}`), through()],
    "proxy-url by SOCKS5": [byField(`socks5://${socks}`), through()],
    "SOCKS5 with a login, to plain HTTP": [
      byField(`socks5://jo:p%40ss@${socks}`, plain),
      through("jo:p@ss"),
    ],
    "proxy-url goes before the environment": [
      { ...byField(`http://${proxy}`), env: { HTTPS_PROXY: guarded, NO_PROXY: "*" } },
      through(),
    ],
    "HTTPS_PROXY goes before https_proxy": [
      byEnv({ HTTPS_PROXY: `http://${proxy}/`, https_proxy: guarded }),
      through(),
    ],
    "https_proxy as socks5h": [byEnv({ https_proxy: `socks5h://${socks}` }), through()],
    "HTTP_PROXY forwards plain HTTP": [
      byEnv({ HTTP_PROXY: `jo:p%40ss@${guarded}` }, plain),
      through("jo:p@ss"),
    ],
    "HTTP_PROXY and ALL_PROXY are not for HTTPS": [
      byEnv({ HTTP_PROXY: proxy, ALL_PROXY: proxy }),
      direct,
    ],
    "loopback needs no proxy": [config({}, { env: { HTTPS_PROXY: proxy } }), direct],
    "NO_PROXY with a domain": [except("other.test, KUBE.test"), direct],
    "NO_PROXY with a wildcard and the port": [except(`*.kube.test:${api}`), direct],
    "NO_PROXY with near misses": [
      except(".api.kube.test,ube.test,kube.test:1,127.0.0.0/8"),
      through(),
    ],
  });

  it("a refusal names the proxy, and not its password", async () => {
    const { kubectl, tenpu } = await both(byField(`http://jo:hunter2@${guarded}`));
    expect([kubectl.ok, tenpu.ok]).toEqual([false, false]);
    expect(tenpu.output).toContain(`the proxy ${guarded} failed: it answered 407`);
    expect(tenpu.output).not.toContain("hunter2");
  });
});

describe("exec plugins", () => {
  const token = (text: string) => `answer "{\\"token\\":\\"${text}\\"}"`;
  const script = (text: string) => `#!/bin/sh\n${execUser(token(text)).exec.args[1]}`;
  const plugin = (text: string, exec?: object, rest?: Case) =>
    config({ user: execUser(text, exec) }, rest);
  const pair = { clientCertificateData: PKI.client.cert, clientKeyData: PKI.client.key };
  const tells = `case "$KUBERNETES_EXEC_INFO" in *'"interactive":true'*) read -r w;; *) w=unasked;; esac; ${token("$w")}`;
  cases({
    "a path counts from the kubeconfig, and env adds to ours": [
      plugin(
        "",
        { command: "./tools/login", args: null, env: [{ name: "A", value: "a" }] },
        { files: { ".kube/tools/login": script("$A$B") }, env: { A: "lost", B: "b" } },
      ),
      bearer("ab"),
    ],
    "a name is looked up in our PATH, not the plugin's": [
      plugin(
        "",
        { command: "login-tool", env: [{ name: "PATH", value: "/absent" }] },
        { files: { "bin/login-tool": script("found") } },
      ),
      bearer("found"),
    ],
    "a client certificate": [plugin(`answer '${JSON.stringify(pair)}'`), { certificate: "jo" }],
    "an answer in YAML": [
      plugin(`printf 'apiVersion: ${EXEC_V1}\\nkind: ExecCredential\\nstatus:\\n  token: yaml\\n'`),
      bearer("yaml"),
    ],
    "a token in the kubeconfig keeps it from running": [
      config({ user: { ...execUser("exit 1"), token: "t" } }),
      bearer("t"),
    ],
    "IfAvailable reads a terminal": [plugin(tells, {}, { typed: "typed\n" }), bearer("typed")],
    "so does v1beta1 by default": [
      plugin(
        tells,
        { apiVersion: `${EXEC_V1}beta1`, interactiveMode: undefined },
        { typed: "typed\n" },
      ),
      bearer("typed"),
    ],
    "Never leaves a terminal alone": [
      plugin(tells, { interactiveMode: "Never" }, { typed: "typed\n" }),
      bearer("unasked"),
    ],
    "a pipe is not handed to it": [
      plugin(`read -r w; ${token("x$w")}`, {}, { stdin: "piped\n" }),
      bearer("x"),
    ],
  });

  it("it gets the same KUBERNETES_EXEC_INFO, runs once, and is heard on standard error", async () => {
    const cluster = {
      server: NAMED,
      "proxy-url": `http://${proxy}`,
      "tls-server-name": "api.kube.test",
      "disable-compression": true,
      extensions: [
        { name: "client.authentication.k8s.io/exec", extension: { audience: ["a", 1] } },
      ],
    };
    const text = `printf %s "$KUBERNETES_EXEC_INFO" >>info; echo Open this link >&2; ${token("p")}`;
    const user = execUser(text, { provideClusterInfo: true });
    const { kubectl, tenpu } = await expectSame(config({ cluster, user }), bearer("p"));
    expect(JSON.parse(tenpu.read("info"))).toEqual(JSON.parse(kubectl.read("info")));
    expect(tenpu.output).toContain("Open this link");
  });

  it.each([
    ["needs a terminal", plugin(token("p"), { interactiveMode: "Always" }), "must be a terminal"],
    [
      "is missing",
      plugin("", { command: "absent", installHint: "brew install it" }),
      "brew install it",
    ],
    ["fails", plugin(`${token("hunter2")}; exit 3`), "exit code 3"],
    ["prints something else", plugin("echo 'token: [hunter2'"), "no ExecCredential"],
  ])("both stop if it %s", async (_, given, message) => {
    const { kubectl, tenpu } = await both(given);
    expect([kubectl.ok, tenpu.ok, tenpu.seen]).toEqual([false, false, {}]);
    expect(tenpu.output).toContain(message);
    expect(tenpu.output).not.toContain("hunter2");
  });
});

describe("oidc", async () => {
  const [header, form] = [await servers.oidcProvider(), await servers.oidcProvider("form")];
  const [valid, renewed] = [jwt("valid", Infinity), bearer(jwt("renewed", Infinity))];
  const oidc = (fields: object, rest?: Case) =>
    config({ user: oidcUser(header.port, fields) }, rest);
  const NO_IDP_CA = { "idp-certificate-authority-data": undefined };
  cases({
    "a valid token is used as it is": [oidc({ "id-token": valid }), bearer(valid)],
    "a provider that wants the client in the form": [
      config({ user: oidcUser(form.port) }),
      renewed,
    ],
    "no id-token yet, and the provider's authority in a file": [
      oidc(
        { ...NO_IDP_CA, "id-token": undefined, "idp-certificate-authority": "idp.crt" },
        { files: { "idp.crt": PKI.intermediate.cert } },
      ),
      renewed,
    ],
    "a provider behind HTTPS_PROXY, which the system's store knows": [
      oidc(
        { ...NO_IDP_CA, "idp-issuer-url": `https://api.kube.test:${header.port}/realm` },
        {
          files: { root: PKI.root.cert },
          env: {
            SSL_CERT_FILE: "root",
            HTTPS_PROXY: `127.0.0.1:${await servers.httpProxy(header.port)}`,
          },
        },
      ),
      { ...renewed, proxied: { host: "api.kube.test" } },
    ],
  });

  it("an expired token is renewed, and saved in the user's own file for kubectl to use", async () => {
    const { users, ...rest } = kubeconfig(api, { user: oidcUser(header.port) });
    const given = { files: { rest, users: { users } }, env: { KUBECONFIG: "rest:users" } };
    const { kubectl, tenpu } = await expectSame(given, renewed);
    expect(parse(tenpu.read("users")).users).toEqual(parse(kubectl.read("users")).users);

    const before = header.renewals;
    await expectSame({ ...given, files: { rest, users: tenpu.read("users") } }, renewed);
    expect(header.renewals).toBe(before);
  });
});
