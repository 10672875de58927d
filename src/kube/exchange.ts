/** One request and its response, on undici's lowest level: a stream for each would double their cost. */
import type { Dispatcher } from "undici";
import { messageOf } from "../api/text.ts";
import { type ApiResponse, NotSent } from "./transport.ts";

/** With this much unread, the connection is no longer read. */
const MAX_UNREAD_BYTES = 256 * 1024;

function mendFor(code = ""): string {
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID")
    return "; set the cluster's tls-server-name in the kubeconfig to a name in the certificate";
  return /SELF_SIGNED|^UNABLE_TO_(GET_ISSUER|VERIFY)/.test(code)
    ? "; set the cluster's certificate-authority in the kubeconfig to the one that signed it"
    : "";
}

export class Exchange implements Dispatcher.DispatchHandler, AsyncIterableIterator<Buffer> {
  readonly response: Promise<ApiResponse>;
  readonly #origin: string;
  readonly #isTooLate: () => boolean;
  #settle: { resolve: (response: ApiResponse) => void; reject: (error: Error) => void } | undefined;
  #controller: Dispatcher.DispatchController | undefined;
  #unread: Buffer[] = [];
  #unreadBytes = 0;
  #end: Error | "complete" | undefined;
  #wake: (() => void) | undefined;

  /** `isTooLate` is asked when there is a connection, just before the first byte is written. */
  constructor(origin: string, isTooLate: () => boolean) {
    this.#origin = origin;
    this.#isTooLate = isTooLate;
    this.response = new Promise((resolve, reject) => (this.#settle = { resolve, reject }));
  }

  /** Takes effect at once, even while undici is still connecting. */
  fail(error: Error): void {
    if (this.#end) return;
    this.#end = error;
    this.#settle?.reject(error);
    this.#controller?.abort(error);
    this.#wake?.();
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.#controller = controller;
    if (this.#end instanceof Error) controller.abort(this.#end);
    // After a pause of the process, this can be long after the Lease was checked.
    else if (this.#isTooLate()) this.fail(new NotSent("the request was held up too long to send"));
  }

  onResponseStart(
    _: unknown,
    status: number,
    headers: Record<string, string | string[] | undefined>,
  ): void {
    if (status < 200) return;
    const retryAfter = Number(headers["retry-after"]);
    this.#settle?.resolve({
      status,
      retryAfterSeconds: Number.isFinite(retryAfter) ? retryAfter : undefined,
      date: headers.date?.toString(),
      body: this,
    });
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    this.#unread.push(chunk);
    this.#unreadBytes += chunk.length;
    if (this.#unreadBytes > MAX_UNREAD_BYTES) controller.pause();
    this.#wake?.();
  }

  onResponseEnd(): void {
    this.#end ??= "complete";
    this.#wake?.();
  }

  onResponseError(_: unknown, cause: Error & { code?: string }): void {
    if (this.#controller) this.fail(cause);
    else {
      const why = messageOf(cause) || (cause.code ?? "");
      this.fail(
        new NotSent(`cannot reach ${this.#origin}: ${why}${mendFor(cause.code)}`, { cause }),
      );
    }
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  /** All that has arrived since the last call. */
  async next(): Promise<IteratorResult<Buffer, undefined>> {
    while (this.#unread.length === 0) {
      if (this.#end === "complete") return { done: true, value: undefined };
      if (this.#end) throw this.#end;
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    const [first] = this.#unread;
    const value = first && this.#unread.length === 1 ? first : Buffer.concat(this.#unread);
    [this.#unread, this.#unreadBytes] = [[], 0];
    if (!this.#end) this.#controller?.resume();
    return { value };
  }

  /** Also ends a `next` that is waiting. */
  return(): Promise<IteratorResult<Buffer, undefined>> {
    if (!this.#end) this.fail(new Error("the response is no longer read"));
    return Promise.resolve({ done: true, value: undefined });
  }
}
