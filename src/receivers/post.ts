/** One POST to a receiver, and what its status means for the delivery. */
import { STATUS_CODES } from "node:http";
import { basicAuth, type Headers, type HttpAnswer } from "../outbound/http.ts";
import { credentialsIn } from "../outbound/url-credentials.ts";
import { authHeaders, authModesOf } from "../triggers/http.ts";
import type { Parameters } from "../triggers/parameters.ts";
import type { Answer } from "./delivery.ts";
import type { Attempt } from "./receiver.ts";

/** A receiver that asks for a longer pause is tried again after this one. */
const MAX_RETRY_AFTER_MS = 3_600_000;

const MENDS: Readonly<Record<number, string>> = {
  401: "check the credentials",
  403: "check the credentials",
  404: "check the url",
  405: "check the url",
};

export interface Request {
  /** Default: the parameter `url`. */
  readonly url?: URL;
  /** JSON, unless `headers` say otherwise. */
  readonly body: string;
  readonly headers?: Headers;
  /** For a receiver that answers 200 to a failure: the status that its body stands for, if any. */
  readonly statusIn?: (body: string) => number | undefined;
  /**
   * What to tell the user of an answer, beside its status. No body is quoted as it is: it may repeat
   * the URL, or come from a server that the tenant could not otherwise read.
   */
  readonly explain?: (answer: HttpAnswer) => string | undefined;
}

function credentialsFor(url: URL, parameters: Parameters): Headers {
  const { username, password } = credentialsIn(url);
  return {
    ...(username && basicAuth(parameters, username, password)),
    ...authHeaders(parameters),
    ...(authModesOf(parameters).includes("custom") && {
      [parameters.text("customAuthHeader").toLowerCase()]: parameters.text("customAuthValue"),
    }),
  };
}

function retryAfterMs({ headers }: HttpAnswer, nowMs: number): number | undefined {
  const text = String(headers["retry-after"]).trim();
  // A date is on the receiver's clock, which need not agree with ours.
  const delayMs = /^\d+(\.\d+)?$/.test(text)
    ? Number(text) * 1000
    : Date.parse(text) - (Date.parse(String(headers.date)) || nowMs);
  return delayMs > 0 ? Math.min(delayMs, MAX_RETRY_AFTER_MS) : undefined;
}

function kindOf(status: number): Answer["kind"] {
  if (status < 300) return "delivered";
  if (status === 410) return "gone";
  return status < 400 || status === 408 || status === 429 || status >= 500 ? "retry" : "refused";
}

export async function post(attempt: Attempt, request: Request): Promise<Answer> {
  const { parameters, guard, signal, nowMs } = attempt;
  const url = request.url ?? parameters.url("url");
  const headers = {
    ...credentialsFor(url, parameters),
    "content-type": "application/json",
    ...request.headers,
  };
  const client = attempt.clients.for(url, parameters, guard);
  const answer = await client.post(url, headers, request.body, signal);
  const status = (answer.status === 200 && request.statusIn?.(answer.body)) || answer.status;
  const redirected = status >= 300 && status < 400;
  const more =
    request.explain?.(answer) ??
    (redirected ? "redirects are not followed, so give the final url" : MENDS[status]);
  const words = `the receiver answered ${status} ${STATUS_CODES[status] ?? ""}`.trim();
  const [kind, message] = [kindOf(status), more ? `${words}; ${parameters.redact(more)}` : words];
  const afterMs = kind === "retry" ? retryAfterMs(answer, nowMs) : undefined;
  return afterMs === undefined ? { kind, message } : { kind: "retry", message, afterMs };
}
