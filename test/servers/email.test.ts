import { createServer, type Socket } from "node:net";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { type SmtpServer, startSmtp } from "../../hack/servers/smtp.ts";
import { listen } from "../../src/kube/http-server.ts";
import { eventually } from "../support/processes.ts";
import { failures, MARKUP, notification, senderFor } from "../support/sender.ts";

let smtp: SmtpServer;
beforeAll(async () => void (smtp = await startSmtp()));
afterAll(() => smtp?.server.stop());

const ADDRESSES = { from: "Tenpu Zürich <tenpu@example.com>", to: "a@example.com, b@example.com" };
const LOGIN = { username: "tenpu", password: "s3cret-for-tests" };
const mailer = (url: string, metadata = {}, secrets = {}, guard = {}) =>
  senderFor({ type: "email", url, metadata: { ...ADDRESSES, ...metadata } }, secrets, guard);
const plain = (metadata = {}) =>
  mailer(`smtp://127.0.0.1:${smtp.ports.plain}`, { tls: "disable", ...metadata });
const retry = (text: string) => ({ kind: "retry", message: expect.stringContaining(text) });

it.each(["startTls", "tls"] as const)("logs in and sends over %s", async (mode) => {
  const url = `${mode === "tls" ? "smtps" : "smtp"}://localhost:${smtp.ports[mode]}`;
  expect(await mailer(url, {}, { ...LOGIN, ca: smtp.server.certificate })()).toEqual({
    kind: "delivered",
    message: "the server accepted it for 2 recipients",
  });
  expect(smtp.mails().at(-1)).toMatchObject({
    from: "tenpu@example.com",
    to: ["a@example.com", "b@example.com"],
    encrypted: true,
    loggedIn: true,
    headers: {
      from: ADDRESSES.from,
      subject: "[Tenpu] default/payout failed",
      "auto-submitted": "auto-generated",
    },
    text: `default/payout failed

exited with code 3
Reason: Error
Job: payout-1772330400
Scheduled for: 2026-03-01T02:00:00Z
tenpu logs payout-1772330400 -n default
`,
  });
});

it("takes the login from the URL", async () => {
  const url = `smtp://tenpu:s3cret-for-tests@localhost:${smtp.ports.startTls}`;
  expect(await mailer(url, { unsafeSsl: "true" })()).toMatchObject({ kind: "delivered" });
});

it.each(["startTls", "tls"] as const)(
  "verifies the certificate and its name over %s",
  async (mode) => {
    const at = (host: string) =>
      `${mode === "tls" ? "smtps" : "smtp"}://${host}:${smtp.ports[mode]}`;
    expect(await mailer(at("localhost"), {}, LOGIN)()).toEqual(retry("self-signed"));
    expect(await mailer(at("127.0.0.1"), {}, { ...LOGIN, ca: smtp.server.certificate })()).toEqual(
      retry("does not match"),
    );
  },
);

it("sends without TLS only when it is told to", async () => {
  const before = smtp.mails().length;
  expect(await plain({ tls: "enable" })()).toEqual(retry("does not offer STARTTLS"));
  expect(smtp.mails()).toHaveLength(before);
  await plain()();
  expect(smtp.mails().slice(before)).toMatchObject([{ encrypted: false }]);
});

it("waits for a wrong or missing login to be mended", async () => {
  const [url, ca] = [`smtp://localhost:${smtp.ports.startTls}`, smtp.server.certificate];
  for (const login of [{ ...LOGIN, password: "wrong-password" }, {}])
    expect(await mailer(url, {}, { ...login, ca })()).toEqual(retry("check the credentials"));
});

it.each([
  ["nobody@example.com", "refused", "550 5.1.1 No such user"],
  ["later@example.com", "retry", "451 4.7.1"],
  ["nobody@example.com, later@example.com", "retry", "451 4.7.1"],
  ["nobody@example.com, a@example.com", "delivered", "1 recipient, but refused nobody@example.com"],
])("a mail to %s is %s", async (to, kind, text) => {
  expect(await plain({ to })()).toEqual({ kind, message: expect.stringContaining(text) });
});

it("names no recipient that comes from a Secret", async () => {
  const url = `smtp://127.0.0.1:${smtp.ports.plain}`;
  const send = mailer(url, { tls: "disable", to: "" }, { to: "nobody@example.com, a@example.com" });
  expect((await send()).message).toBe("the server accepted it for 1 recipient, but refused ***");
});

it("keeps users' text as text, in headers too", async () => {
  await plain()([notification({ jobConfig: MARKUP, message: MARKUP })]);
  const { to, headers, text } = smtp.mails().at(-1)!;
  expect(to).toEqual(["a@example.com", "b@example.com"]);
  expect(headers).not.toHaveProperty("bcc");
  expect(headers["content-type"]).toContain("text/plain");
  for (const each of [headers.subject, text])
    expect(each).toContain(MARKUP.replaceAll("\r\n", " "));
});

it("sums up a thousand in one mail, under the same Message-ID at each attempt", async () => {
  const send = plain();
  for (const count of [1000, 1000, 999]) await send(failures(count));
  const [first, again, other] = smtp.mails().slice(-3);
  expect(first!.headers.subject).toBe("[Tenpu] default: 1000 Failed");
  expect(first!.text).toContain("job-9 and 990 more");
  expect(again!.headers["message-id"]).toBe(first!.headers["message-id"]);
  expect(other!.headers["message-id"]).not.toBe(first!.headers["message-id"]);
});

it("passes the host guard", async () => {
  const url = `smtp://127.0.0.1:${smtp.ports.plain}`;
  const send = mailer(url, { tls: "disable" }, {}, { allowedHosts: ["127.0.0.2"] });
  expect(await send()).toEqual(retry("allowedHosts"));
});

it.each<[string, (socket: Socket) => unknown, string]>([
  ["is silent", () => undefined, "no answer within 2 s"],
  ["hangs up", (socket) => socket.end(), "closed"],
  [
    "speaks another protocol",
    (socket) => socket.write("SSH-2.0-private\r\n"),
    "not answer as an SMTP",
  ],
  ["never ends its line", (socket) => socket.write("2".repeat(2_000_000)), "size"],
])("gives up on a server that %s, and leaves no connection", async (_, behave, text) => {
  const open = new Set<Socket>();
  const server = createServer((socket) => {
    open.add(socket.resume().on("error", () => undefined));
    behave(socket.on("close", () => open.delete(socket)));
  });
  const port = await listen(server as any, { host: "127.0.0.1", port: 0 });
  onTestFinished(() => void server.close());
  expect(await mailer(`smtp://127.0.0.1:${port}`, { timeout: "2s" })()).toEqual(retry(text));
  await eventually(() => expect(open.size).toBe(0), 5000);
});
