/** What Tenpu's small HTTP servers have in common. */
import { once } from "node:events";
import type { IncomingMessage, Server } from "node:http";
import type { AddressInfo } from "node:net";
import { LIMITS } from "../api/limits.ts";
import { messageOf } from "../api/text.ts";

export interface Address {
  /** Every interface if absent. */
  readonly host?: string;
  readonly port: number;
}

export class BadRequest extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** Resolves to the port. */
export async function listen(server: Server, address: Address): Promise<number> {
  try {
    await once(server.listen(address), "listening");
  } catch (error) {
    throw new Error(`cannot listen on port ${address.port}: ${messageOf(error)}`, { cause: error });
  }
  return (server.address() as AddressInfo).port;
}

export function close(server: Server): Promise<void> {
  return new Promise((resolve) => {
    server.close(() => resolve());
    server.closeAllConnections();
  });
}

export async function readBody(request: IncomingMessage): Promise<string> {
  const { max } = LIMITS.requestBytes;
  const chunks: Buffer[] = [];
  let size = Number(request.headers["content-length"]) > max ? Infinity : 0;
  if (size === 0) {
    for await (const chunk of request.iterator({
      destroyOnReturn: false,
    }) as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > max) break;
      chunks.push(chunk);
    }
  }
  if (size > max) throw new BadRequest(413, `the request is larger than ${max} bytes`);
  return Buffer.concat(chunks).toString();
}

/** Measured on the text, before parsing has cost memory or a later walk the stack. */
function isTooDeep(text: string): boolean {
  let [depth, inString] = [0, false];
  for (let i = 0; i < text.length && depth <= LIMITS.nesting.max; i++) {
    const character = text[i];
    if (character === '"') inString = !inString;
    else if (inString) i += character === "\\" ? 1 : 0;
    else if (character === "{" || character === "[") depth++;
    else if (character === "}" || character === "]") depth--;
  }
  return depth > LIMITS.nesting.max;
}

export function parseBody(text: string): unknown {
  if (isTooDeep(text))
    throw new BadRequest(400, `the request nests deeper than ${LIMITS.nesting.max} levels`);
  try {
    return JSON.parse(text);
  } catch {
    throw new BadRequest(400, "the request is not JSON");
  }
}
