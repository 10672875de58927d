/** How requests reach an API server. */

export interface ApiRequest {
  readonly method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** With its query. */
  readonly path: string;
  readonly body?: string;
  /** For a write: the monotonic time after which it must not be put on the wire. */
  readonly sendByMs?: number;
}

export interface ApiResponse {
  readonly status: number;
  readonly retryAfterSeconds?: number;
  /** The server's time of day, in whole seconds. */
  readonly date?: string;
  /** Read exactly once. It ends with an error if the connection breaks. */
  readonly body: AsyncIterable<Uint8Array | string>;
}

export interface Transport {
  /** Resolves when the headers arrive. Rejects with NotSent if the server cannot have seen it. */
  send(request: ApiRequest, signal: AbortSignal): Promise<ApiResponse>;
  /** A hint that this many requests will soon be sent at once, and should find connections open. */
  prepare?(count: number): void;
}

export class NotSent extends Error {}

/** The reason given to a request's signal when the server has gone silent. */
export class NoAnswer extends Error {}

export async function readText(body: ApiResponse["body"]): Promise<string> {
  const chunks: (Uint8Array | string)[] = [];
  for await (const chunk of body) chunks.push(chunk);
  const [first] = chunks;
  if (chunks.length === 1 && (typeof first === "string" || Buffer.isBuffer(first)))
    return first.toString();
  const bytes = chunks.map((chunk) => (typeof chunk === "string" ? Buffer.from(chunk) : chunk));
  return Buffer.concat(bytes).toString();
}
