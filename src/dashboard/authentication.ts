/** Keeps other users of this computer, and other sites in the browser, away from the dashboard. */
import { randomBytes, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import type { Clock } from "../kube/clock.ts";
import { BadRequest } from "../kube/http-server.ts";

const TICKET_MS = 60_000;

export const SECURITY_HEADERS = {
  "content-security-policy": [
    "default-src 'none'",
    ...["script", "style", "img", "connect"].map((kind) => `${kind}-src 'self'`),
    ...["base-uri", "form-action", "frame-ancestors", "trusted-types"].map(
      (each) => `${each} 'none'`,
    ),
    "require-trusted-types-for 'script'",
  ].join("; "),
  "x-content-type-options": "nosniff",
  "referrer-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "cross-origin-opener-policy": "same-origin",
  "cache-control": "no-store",
};

const secret = (): string => randomBytes(24).toString("base64url");

function hasBearerToken({ headers }: IncomingMessage, value: string): boolean {
  const [given, wanted] = [
    Buffer.from(headers.authorization ?? ""),
    Buffer.from(`Bearer ${value}`),
  ];
  return given.length === wanted.length && timingSafeEqual(given, wanted);
}

/** A site whose name resolves to loopback fails the first check. Any port passes, for a tunnel's sake. */
export function checkSource({ headers: { host = "", origin } }: IncomingMessage): void {
  if (!/^(127\.0\.0\.1|localhost)(:\d+)?$/.test(host))
    throw new BadRequest(403, "the dashboard answers only at 127.0.0.1 and localhost");
  if (origin !== undefined && origin !== `http://${host}`)
    throw new BadRequest(403, "the dashboard answers only its own page");
}

export class Authenticator {
  /** It travels in a header. A cookie would go to every other port of this computer too. */
  readonly token = secret();
  readonly #clock: Clock;
  #ticket: { readonly value: string; readonly untilMs: number } | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  checkToken(request: IncomingMessage): void {
    if (!hasBearerToken(request, this.token))
      throw new BadRequest(401, "the token is missing or wrong; open the link that tenpu printed");
  }

  /** For a browser's command line, which other users can read. It is good for the token once. */
  issueTicket(): string {
    this.#ticket = { value: secret(), untilMs: this.#clock.monotonicMs() + TICKET_MS };
    return this.#ticket.value;
  }

  redeemTicket(request: IncomingMessage): string {
    const ticket = this.#ticket;
    if (
      !ticket ||
      this.#clock.monotonicMs() > ticket.untilMs ||
      !hasBearerToken(request, ticket.value)
    )
      throw new BadRequest(401, "this link is used up; open the one that tenpu printed");
    this.#ticket = undefined;
    return this.token;
  }
}
