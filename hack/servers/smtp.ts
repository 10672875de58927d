import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { freePorts } from "../cluster/daemon.ts";
import { requireProgram, Server } from "./server.ts";

export interface Mail {
  readonly from: string;
  readonly to: readonly string[];
  readonly encrypted: boolean;
  readonly loggedIn: boolean;
  readonly headers: Readonly<Record<string, string>>;
  readonly text: string;
}

export interface SmtpServer {
  readonly server: Server;
  /** `startTls` wants the user "tenpu" with the password "s3cret-for-tests". */
  readonly ports: Readonly<Record<"plain" | "startTls" | "tls", number>>;
  readonly mails: () => Mail[];
}

/** It refuses the recipient `nobody` for good, and `later` for now. It relays nothing. */
export async function startSmtp(): Promise<SmtpServer> {
  requireProgram("/usr/lib/python3/dist-packages/aiosmtpd", "python3-aiosmtpd");
  const [server, [plain = 0, startTls = 0, tls = 0]] = [Server.create(), await freePorts(3)];
  const { cert, key } = await server.makeCertificate();
  const mailbox = server.file("mailbox", "");
  const script = fileURLToPath(new URL("smtp.py", import.meta.url));
  const ports = [plain, startTls, tls].map(String);
  await server.launch(
    ["/usr/bin/python3", script, mailbox, cert, key, ...ports],
    "ready for mail",
    [],
  );
  const mails = (): Mail[] =>
    readFileSync(mailbox, "utf8")
      .split("\n")
      .filter(Boolean)
      .map((line) => JSON.parse(line) as Mail);
  return { server, ports: { plain, startTls, tls }, mails };
}
