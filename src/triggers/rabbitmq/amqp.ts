/** A passive declare, which counts the messages that are ready. */
import type { Duplex } from "node:stream";
import { type ChannelModel, connect, credentials, type Options, type SocketOptions } from "amqplib";
import { messageOf, quote } from "../../api/text.ts";
import type { Connection } from "../../outbound/connections.ts";
import { beforeDeadline } from "../../outbound/deadline.ts";
import { withinSize } from "../../outbound/size-limit.ts";
import { credentialsIn } from "../../outbound/url-credentials.ts";
import { type Poll, type Reading, reading } from "../driver.ts";
import type { Parameters } from "../parameters.ts";

const ignore = (): void => undefined;

interface Target extends Options.Connect {
  readonly hostname: string;
  /** The SASL mechanisms to offer, until the server knows one. */
  readonly mechanisms: readonly string[];
}

function mechanismsOf(parameters: Parameters, url: URL, secure: boolean): string[] {
  const named = url.searchParams.getAll("auth_mechanism").map((each) => each.toUpperCase());
  if (named.length > 0) return named;
  const certificateOnly =
    secure && parameters.all.has("cert") && !parameters.all.has("password") && !url.password;
  return certificateOnly ? ["EXTERNAL", "PLAIN"] : ["PLAIN"];
}

function loginFor(
  mechanism: string,
  { username = "", password = "" }: Target,
): SocketOptions["credentials"] {
  if (mechanism === "EXTERNAL") return credentials.external();
  if (mechanism === "PLAIN") return credentials.plain(username, password);
  if (mechanism === "AMQPLAIN") return credentials.amqplain(username, password);
  throw new Error("the host's auth_mechanism must be external, plain or amqplain; correct it");
}

function targetOf(parameters: Parameters, url: URL): Target {
  const secure = url.protocol === "amqps:" || parameters.text("tls") === "enable";
  const given =
    url.username || url.password ? credentialsIn(url) : { username: "guest", password: "guest" };
  return {
    protocol: secure ? "amqps" : "amqp",
    hostname: url.hostname.replace(/^\[|\]$/g, ""),
    mechanisms: mechanismsOf(parameters, url, secure),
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
  const disconnect = new AbortController();
  const [mechanism = "", ...others] = target.mechanisms;
  const options = {
    ...poll.parameters.tls(target.hostname),
    credentials: loginFor(mechanism, target),
    signal: disconnect.signal,
    noDelay: true,
  };
  const hostname = await poll.guard.resolve(target.hostname);
  let model: ChannelModel;
  try {
    model = await beforeDeadline(
      poll.signal,
      () => disconnect.abort(),
      () => connect({ ...target, hostname }, options),
    );
  } catch (error) {
    disconnect.abort();
    if (others.length === 0 || !messageOf(error).includes("is not provided by the server"))
      throw error;
    return open(poll, { ...target, mechanisms: others }).catch((next: unknown) => {
      throw new Error(`the server does not offer SASL ${mechanism}, and then: ${messageOf(next)}`);
    });
  }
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
      // A broker that does not confirm the close is not waited for.
      setTimeout(() => disconnect.abort(), 200);
    },
  };
}

export async function readAmqp(poll: Poll, url: URL): Promise<Reading> {
  const { parameters, signal } = poll;
  const [target, queue] = [targetOf(parameters, url), parameters.text("queueName")];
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
    parameters.number("value", parameters.number("queueLength")),
    parameters.number("activationValue"),
  );
}
