// What a single command cannot show. test/cluster/kubeconfig.test.ts compares the rest with kubectl.
import { existsSync, mkdtempSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, it, onTestFinished } from "vitest";
import { stringify } from "yaml";
import { PODS } from "../../src/api/kubernetes.ts";
import { KubeClient } from "../../src/kube/client.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { connect } from "../../src/kube/credentials.ts";
import { HttpTransport } from "../../src/kube/http-transport.ts";
import { issue, PKI } from "../support/kubeconfig/certificates.ts";
import { execUser, kubeconfig, oidcUser, writeFiles } from "../support/kubeconfig/files.ts";
import { jwt, Servers } from "../support/kubeconfig/servers.ts";
import { scratchFolder } from "../support/processes.ts";

const scratch = scratchFolder();
const servers = new Servers();
afterAll(() => servers.close());
const api = await servers.apiServer();

async function open(config: string | object) {
  const folder = mkdtempSync(join(scratch, "case-"));
  const file = join(folder, "config");
  writeFiles(folder, { config });
  const connection = await connect(file, { PATH: process.env.PATH, HERE: folder });
  const transport = new HttpTransport(connection, systemClock);
  onTestFinished(() => transport.close());
  const client = new KubeClient({ transport, clock: systemClock });
  const request = async () => (await client.list(PODS, { namespace: "a" }), servers.seen!);
  return { folder, file, connection, request };
}

describe("an exec plugin", () => {
  const user = execUser('echo >>"$HERE/runs"; answer "$(cat "$HERE/status")"');
  const runs = (folder: string) => readFileSync(join(folder, "runs")).length;
  const PAST = "2001-01-01T00:00:00Z";

  it("runs once for many requests, while its token lasts", async () => {
    const { folder, request } = await open(kubeconfig(api, { user }));
    writeFiles(folder, { status: '{"token":"one","expirationTimestamp":"2100-01-01T00:00:00Z"}' });
    await Promise.all([request(), request(), request()]);
    expect([(await request()).authorization, runs(folder)]).toEqual(["Bearer one", 1]);
  });

  it("runs again when its certificate has expired, and the new one is presented", async () => {
    const { folder, request } = await open(kubeconfig(api, { user }));
    for (const name of ["first", "second"]) {
      const { cert, key } = await issue(name, PKI.root, []);
      const status = { clientCertificateData: cert, clientKeyData: key, expirationTimestamp: PAST };
      writeFiles(folder, { status: JSON.stringify(status) });
      expect((await request()).certificate).toBe(name);
    }
  });

  it("runs again when its token is refused", async () => {
    const { folder, connection, request } = await open(kubeconfig(api, { user }));
    writeFiles(folder, { status: '{"token":"stale"}' });
    await connection.credentials(false);
    writeFiles(folder, { status: '{"token":"fresh"}' });
    expect([(await request()).authorization, runs(folder)]).toEqual(["Bearer fresh", 2]);
  });

  it("runs again after it has failed", async () => {
    const { folder, request } = await open(kubeconfig(api, { user }));
    writeFiles(folder, { status: "{}" });
    await expect(request()).rejects.toThrow("exec.command printed no ExecCredential");
    writeFiles(folder, { status: '{"token":"late"}' });
    expect((await request()).authorization).toBe("Bearer late");
  });
});

describe("an expired oidc token", async () => {
  const provider = await servers.oidcProvider();
  const config = kubeconfig(api, { user: oidcUser(provider.port) });
  const renewed = jwt("renewed", Infinity);

  it.each([
    ["YAML", `# Mine\n${stringify(config)}`, /^# Mine\n[^]*refresh-token: refresh-2\n/],
    ["JSON", JSON.stringify(config), /"refresh-token": "refresh-2"/],
    ["an alias", stringify({ shared: config.users[0]!.user, ...config }), /users:[^]*refresh-2/],
  ])("is renewed and saved, in %s", async (_, text, saved) => {
    const { file, request } = await open(text);
    expect((await request()).authorization).toBe(`Bearer ${renewed}`);
    expect(readFileSync(file, "utf8")).toMatch(saved);
    expect([statSync(file).mode & 0o777, existsSync(`${file}.lock`)]).toEqual([0o700, false]);
  });

  it("is saved even if a crash has left kubectl's lock behind", async () => {
    const { folder, file, request } = await open(config);
    writeFiles(folder, { "config.lock": "" });
    await request();
    expect(readFileSync(file, "utf8")).toContain("refresh-2");
  });

  it("is not renewed twice when kubectl has done it meanwhile", async () => {
    const { folder, request } = await open(config);
    const theirs = jwt("theirs", 3600);
    const user = oidcUser(provider.port, { "id-token": theirs, "refresh-token": "refresh-2" });
    writeFiles(folder, { config: kubeconfig(api, { user }) });
    expect((await request()).authorization).toBe(`Bearer ${theirs}`);
  });
});

describe("a kubeconfig that cannot work", async () => {
  const { port } = await servers.oidcProvider();
  const noCa = { "certificate-authority-data": undefined };
  const cert = { "client-certificate-data": btoa(PKI.client.cert) };
  const as = (user: object) => kubeconfig(api, { user });
  const at = (cluster: object) => kubeconfig(api, { cluster });
  const { users } = as({ token: "hunter2" });

  it.each([
    ['user "u": name appears twice', { ...as({}), users: [...users, ...users] }],
    ['cluster "c": server is not a URL', at({ server: "https://jo:hunter2@[" })],
    ['cluster "c": proxy-url must be a URL', at({ "proxy-url": "jo:hunter2@proxy" })],
    ["insecure-skip-tls-verify cannot go with", at({ "insecure-skip-tls-verify": true })],
    ["must be true or false", at({ ...noCa, "insecure-skip-tls-verify": "false" })],
    ["certificate-authority cannot be read", at({ ...noCa, "certificate-authority": "absent" })],
    ["certificate-authority holds no certificate", at({ "certificate-authority-data": "AAAA" })],
    ["client-key is missing", as(cert)],
    ["client-key-data is not base64", as({ ...cert, "client-key-data": "-----hunter2" })],
    ["client-key cannot be read", as({ ...cert, "client-key": "-----BEGIN\nhunter2\n" })],
    ["they must be a pair", as({ ...cert, "client-key-data": btoa(PKI.leaf.key) })],
    ["username cannot go with a token", as({ username: "jo", token: "hunter2" })],
    ["token must be text; put it in quotes", as({ token: 1234 })],
    ['user "u": as is missing', as({ token: "hunter2", "as-groups": ["ops"] })],
    ["as-groups must be a list", as({ as: "jo", "as-groups": "ops" })],
    ["exec.apiVersion must be", as(execUser("", { apiVersion: "v1alpha1" }))],
    ["exec.command is missing", as(execUser("", { command: undefined }))],
    ["use gke-gcloud-auth-plugin under exec", as({ "auth-provider": { name: "gcp" } })],
    ["there is no refresh-token; log in again", as(oidcUser(port, { "refresh-token": "" }))],
    ["400 (invalid_grant); log in again", as(oidcUser(port, { "refresh-token": "hunter2" }))],
    ["an alias", "users:\n- user: {password: *hunter2}\n"],
  ])("says: %s", async (expected, config) => {
    const error = await open(config)
      .then(({ request }) => request())
      .catch((failure) => failure);
    expect(error.message).toContain(expected);
    expect(error.message).not.toContain("hunter2");
  });
});
