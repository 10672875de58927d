/** One plain-text mail, over a connection of its own. */
import { createHash } from "node:crypto";
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { createTransport, type SendMailOptions, type SMTPTransportOptions } from "nodemailer";
import { LIMITS } from "../api/limits.ts";
import { plural } from "../api/text.ts";
import { describeFailure } from "../outbound/redaction.ts";
import { credentialsIn } from "../outbound/url-credentials.ts";
import type { Parameters } from "../triggers/parameters.ts";
import type { Answer } from "./delivery.ts";
import { type Mailbox, parseMailboxes } from "./mailboxes.ts";
import { messageFor, plainTextOf } from "./message.ts";
import type { Attempt, Receiver } from "./receiver.ts";

/** What nodemailer adds to an error. */
interface SmtpError {
  readonly code?: string;
  readonly command?: string;
  readonly response?: string;
  readonly responseCode?: number;
}

/** A server may quote one address of a list that comes from a Secret. */
function mailboxesOf(parameters: Parameters, key: "from" | "to"): [Mailbox, ...Mailbox[]] {
  const text = parameters.text(key);
  const mailboxes = parseMailboxes(text);
  if (parameters.redact(text) === "***")
    parameters.conceal(...mailboxes.map(({ address }) => address));
  return mailboxes;
}

function mailOf({ notifications, notifier, parameters }: Attempt): SendMailOptions {
  const message = messageFor(notifications);
  const [from] = mailboxesOf(parameters, "from");
  const ids = [notifier.metadata.uid, ...notifications.map(({ id }) => id)];
  const hash = createHash("sha256").update(ids.join(" ")).digest("hex").slice(0, 32);
  return {
    from,
    to: mailboxesOf(parameters, "to"),
    subject: `[Tenpu] ${message.title}`,
    text: plainTextOf(message),
    // The same at each attempt, so that a mailbox can drop a repeat.
    messageId: `<${hash}@tenpu.dev>`,
    headers: { "Auto-Submitted": "auto-generated" },
  };
}

function loginOf(url: URL, parameters: Parameters): { user: string; pass: string } | undefined {
  const { username, password } = credentialsIn(url);
  const [user, pass] = [
    parameters.text("username", username),
    parameters.text("password", password),
  ];
  if (!user) return undefined;
  // A server may quote the command that it refuses.
  parameters.conceal(
    ...[pass, `\0${user}\0${pass}`].map((text) => Buffer.from(text).toString("base64")),
  );
  return { user, pass };
}

/** Only a verdict on the mail itself is final. A connection or a login can be mended. */
function answerTo(error: unknown, parameters: Parameters): Answer {
  const { code, command, response, responseCode = 0 } = error as SmtpError;
  const retry = (message: string): Answer => ({ kind: "retry", message });
  if (command === "STARTTLS" && responseCode >= 400)
    return retry("the server does not offer STARTTLS; use smtps://, or set tls: disable");
  // The tenant may not otherwise be able to read what a server of another kind says.
  if (response && (responseCode < 400 || responseCode > 599))
    return retry("the server does not answer as an SMTP server; check the url");
  const message = describeFailure(response ? `the server answered ${response}` : error, parameters);
  if (code === "EAUTH" || responseCode === 530) return retry(`${message}; check the credentials`);
  const final = responseCode >= 500 && (code === "EENVELOPE" || code === "EMESSAGE");
  return final ? { kind: "refused", message } : retry(message);
}

async function sendOver(socket: Socket, url: URL, attempt: Attempt): Promise<Answer> {
  const { parameters } = attempt;
  const [secure, useTls] = [url.protocol === "smtps:", parameters.text("tls") === "enable"];
  const host = url.hostname.replace(/^\[(.*)\]$/, "$1");
  const options: SMTPTransportOptions = {
    host,
    secure,
    requireTLS: useTls,
    ignoreTLS: !useTls,
    tls: parameters.tls(host),
    auth: loginOf(url, parameters),
    maxResponseSize: LIMITS.triggerBytes.max,
    getSocket: (_, done) => done(null, { connection: socket }),
  };
  const { accepted, rejected } = await createTransport(options).sendMail(mailOf(attempt));
  // Sending it again for the sake of one address would repeat it to all the others.
  const but = rejected.length > 0 ? `, but refused ${rejected.join(", ")}` : "";
  const message = `the server accepted it for ${plural(accepted.length, "recipient")}${but}`;
  return { kind: "delivered", message: describeFailure(message, parameters) };
}

export const send: Receiver = async (attempt) => {
  const { parameters, guard, signal } = attempt;
  const url = parameters.url("url");
  const port = Number(url.port || (url.protocol === "smtps:" ? 465 : 587));
  const socket = connect({ host: await guard.resolve(url.hostname), port, signal });
  try {
    // Nodemailer listens only from a later turn, and then reports the errors itself.
    await once(
      socket.on("error", () => undefined),
      "connect",
    );
    return await sendOver(socket, url, attempt);
  } catch (error) {
    signal.throwIfAborted();
    return answerTo(error, parameters);
  } finally {
    socket.destroy();
  }
};
