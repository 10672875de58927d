/** A passive declare, which counts the messages that are ready. */
import type { Duplex } from "node:stream";
import { type ChannelModel, connect, type Options } from "amqplib";
import { quote } from "../api/text.ts";
import { beforeDeadline, type Connection, type Poll, type Reading, reading } from "./driver.ts";
import { credentialsIn } from "./parameters.ts";
import { withinSize } from "./size-limit.ts";

const ignore = (): void => undefined;

type Target = Options.Connect & { readonly hostname: string };

function targetOf({ parameters }: Poll, url: URL): Target {
  const secure = url.protocol === "amqps:" || parameters.text("tls") === "enable";
  const given =
    url.username || url.password ? credentialsIn(url) : { username: "guest", password: "guest" };
  return {
    protocol: secure ? "amqps" : "amqp",
    hostname: url.hostname.replace(/^\[|\]$/g, ""),
    port: Number(url.port) || (secure ? 5671 : 5672),
    username: parameters.text("username", given.username),
    password: parameters.text("password", given.password),
    vhost: parameters.all.has("vhostName")
      ? encodeURIComponent(parameters.text("vhostName"))
      : url.pathname.slice(1),
  };
}

interface Broker extends Connection {
  readonly model: ChannelModel;
  readonly socket: Duplex;
}

async function open(poll: Poll, target: Target): Promise<Broker> {
  const cut = new AbortController();
  const options = { ...poll.parameters.tls(target.hostname), signal: cut.signal, noDelay: true };
  const hostname = await poll.guard.resolve(target.hostname);
  const model = await beforeDeadline(
    poll.signal,
    () => cut.abort(),
    () => connect({ ...target, hostname }, options),
  );
  const socket = (model.connection as unknown as { stream: Duplex }).stream;
  let closed = false;
  model.on("error", ignore).on("close", () => (closed = true));
  return {
    model,
    socket,
    get closed() {
      return closed;
    },
    close() {
      closed = true;
      model.close().catch(ignore);
      // A broker that does not answer the farewell is not waited for.
      setTimeout(() => cut.abort(), 200);
    },
  };
}

export async function readAmqp(poll: Poll, url: URL): Promise<Reading> {
  const { parameters, signal } = poll;
  const [target, queue] = [targetOf(poll, url), parameters.text("queueName")];
  const broker = await poll.share([target, parameters.tls()], () => open(poll, target));
  const count = async (): Promise<number> => {
    // A channel for each read, since a missing queue closes the one that asked.
    const channel = (await broker.model.createChannel()).on("error", ignore);
    const { messageCount } = await channel.checkQueue(queue).catch((error: unknown) => {
      throw (error as { code?: number }).code === 404
        ? new Error(`there is no queue ${quote(queue)} in that vhost; declare it`)
        : error;
    });
    channel.close().catch(ignore);
    return messageCount;
  };
  const value = await beforeDeadline(
    signal,
    () => broker.close(),
    () => withinSize(broker.socket, count),
  );
  return reading(
    value,
    parameters.number("value", parameters.number("queueLength", 20)),
    parameters.number("activationValue"),
  );
}
