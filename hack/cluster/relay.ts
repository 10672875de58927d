import { once } from "node:events";
import {
  connect,
  createServer,
  type ListenOptions,
  type NetConnectOpts,
  type Server,
  type Socket,
} from "node:net";

/** Passes connections on, byte for byte. */
export class Relay {
  readonly #server: Server;
  readonly #sockets = new Set<Socket>();
  #dropping = false;

  constructor(target: NetConnectOpts) {
    this.#server = createServer({ noDelay: true }, (near) => {
      this.#own(near);
      if (this.#dropping) return;
      const far = this.#own(connect(target).setNoDelay());
      near.pipe(far).pipe(near);
      near.on("close", () => far.destroy());
      far.on("close", () => near.end());
    });
  }

  async listen(options: ListenOptions): Promise<void> {
    await once(this.#server.listen(options), "listening");
  }

  /** Open connections go silent for good, and new ones until `heal`, with no sign to either end. */
  blackHole(): void {
    this.#dropping = true;
    for (const socket of this.#sockets) socket.unpipe().removeAllListeners("close").resume();
  }

  heal(): void {
    this.#dropping = false;
  }

  async close(): Promise<void> {
    for (const socket of this.#sockets) socket.destroy();
    await once(this.#server.close(), "close");
  }

  #own(socket: Socket): Socket {
    this.#sockets.add(socket);
    return socket
      .on("error", () => socket.destroy())
      .on("close", () => this.#sockets.delete(socket));
  }
}
