/**
 * A pool of connections. That of `pg` cannot be used: it knows one host and one way to encrypt,
 * and it fails a caller when the server is full, although a connection is about to come free.
 */
import type pg from "pg";
import { isTransient } from "../errors.ts";

const FULL_SERVER_PAUSE_MS = 1000;

interface Waiter {
  readonly resolve: (client: pg.Client) => void;
  readonly reject: (error: unknown) => void;
}

export class ConnectionPool {
  readonly #open: () => Promise<pg.Client>;
  readonly #max: number;
  readonly #idleMs: number;
  /** Idle or lent, each with the timer that closes it if it stays idle. */
  readonly #clients = new Map<pg.Client, NodeJS.Timeout>();
  readonly #idle: pg.Client[] = [];
  readonly #waiters: Waiter[] = [];
  #opening = 0;
  #paused: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(open: () => Promise<pg.Client>, max: number, idleMs = 10_000) {
    this.#open = open;
    this.#max = max;
    this.#idleMs = idleMs;
  }

  acquire(): Promise<pg.Client> {
    return new Promise((resolve, reject) => {
      this.#waiters.push({ resolve, reject });
      this.#serve();
    });
  }

  release(client: pg.Client): void {
    if (this.#closed) this.discard(client);
    if (!this.#clients.get(client)?.refresh()) return;
    this.#idle.push(client);
    this.#serve();
  }

  /** Closes a connection, which ends its transaction. Releasing it afterwards does nothing. */
  discard(client: pg.Client): void {
    clearTimeout(this.#clients.get(client));
    if (!this.#clients.delete(client)) return;
    if (this.#idle.includes(client)) this.#idle.splice(this.#idle.indexOf(client), 1);
    void client.end();
    // A server that has gone silent never closes its side, and must not keep the process alive.
    client.connection.stream.once("finish", () => client.connection.stream.destroy());
    this.#serve();
  }

  async query(text: string, values?: unknown[]): Promise<pg.QueryResult> {
    const client = await this.acquire();
    try {
      return await client.query(text, values);
    } catch (error) {
      this.discard(client);
      throw error;
    } finally {
      this.release(client);
    }
  }

  /** Connections that are lent close when they come back. */
  close(): void {
    this.#closed = true;
    clearTimeout(this.#paused);
    for (const client of [...this.#idle]) this.discard(client);
    this.#serve();
  }

  #serve(): void {
    if (this.#closed)
      for (const { reject } of this.#waiters.splice(0))
        reject(new Error("the connections to the database have been closed"));
    for (let client; this.#waiters.length > 0 && (client = this.#idle.pop());)
      this.#waiters.shift()?.resolve(client);
    if (this.#paused && this.#clients.size > 0) return;
    while (this.#opening < Math.min(this.#waiters.length, this.#max - this.#clients.size))
      void this.#grow();
  }

  async #grow(): Promise<void> {
    this.#opening++;
    let client: pg.Client | undefined;
    try {
      client = await this.#open();
    } catch (error) {
      if (this.#clients.size > 0 && isTransient(error)) this.#pause();
      else this.#waiters.shift()?.reject(error);
    }
    this.#opening--;
    if (client) this.#add(client);
    else this.#serve();
  }

  #add(client: pg.Client): void {
    const closeIfIdle = (): void => {
      if (this.#idle.includes(client)) this.discard(client);
    };
    this.#clients.set(client, setTimeout(closeIfIdle, this.#idleMs).unref());
    client.on("error", () => this.discard(client));
    this.release(client);
  }

  #pause(): void {
    this.#paused ??= setTimeout(() => {
      this.#paused = undefined;
      this.#serve();
    }, FULL_SERVER_PAUSE_MS).unref();
  }
}
