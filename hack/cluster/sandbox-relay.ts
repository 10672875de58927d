/** Runs inside the sandbox, and passes a Unix socket's connections to a port there. */
import { Relay } from "./relay.ts";

const [path, port] = process.argv.slice(2);
await new Relay({ host: "127.0.0.1", port: Number(port) }).listen({ path });
