import { Redis } from "ioredis";
import type { Connection } from "../../outbound/connections.ts";
import { beforeDeadline } from "../../outbound/deadline.ts";
import { withinSize } from "../../outbound/size-limit.ts";
import type { Poll } from "../driver.ts";

interface Target {
  readonly host: string;
  readonly port: number;
  readonly db: number;
  readonly username: string | undefined;
  readonly password: string | undefined;
  readonly tls: object | undefined;
}

function targetOf({ parameters }: Poll): Target {
  const [, host = parameters.text("host"), port = parameters.text("port")] =
    /^\[?(.*?)\]?:(\d+)$/.exec(parameters.text("address")) ?? [];
  const secure = parameters.flag("enableTLS") || parameters.text("tls") === "enable";
  const [username, password] = [parameters.all.get("username"), parameters.all.get("password")];
  return {
    host,
    port: Number(port),
    db: parameters.number("databaseIndex"),
    username,
    password,
    tls: secure ? parameters.tls(host) : undefined,
  };
}

async function open(
  { guard, signal }: Poll,
  { db, ...target }: Target,
): Promise<Connection & { redis: Redis }> {
  const redis = new Redis({
    ...target,
    host: await guard.resolve(target.host),
    protocol: 2,
    lazyConnect: true,
    // Reconnecting is left to the next poll, which asks the guard again.
    retryStrategy: () => null,
    enableOfflineQueue: false,
    enableReadyCheck: false,
    disableClientInfo: true,
    disconnectTimeout: 0,
  });
  let cause: unknown;
  redis.on("error", (error) => (cause ??= error));
  const close = (): void => redis.disconnect();
  try {
    await beforeDeadline(signal, close, async () => {
      await redis.connect();
      // Given as an option, a database that does not exist would silently be read as database 0.
      if (db !== 0) await redis.select(db);
    });
  } catch (error) {
    close();
    throw cause ?? error;
  }
  return {
    redis,
    close,
    get closed() {
      return redis.status !== "ready";
    },
  };
}

/**
 * On a connection that is shared only among reads with the same `purpose`. The size limit counts all
 * that a socket receives, so long reads must not meet on one. `work` applies that limit itself.
 */
export async function withOwnRedis<T>(
  poll: Poll,
  purpose: unknown,
  work: (redis: Redis) => Promise<T>,
): Promise<T> {
  const target = targetOf(poll);
  const connection = await poll.share([target, purpose], () => open(poll, target));
  return beforeDeadline(
    poll.signal,
    () => connection.close(),
    () => work(connection.redis),
  );
}

export function withRedis<T>(poll: Poll, work: (redis: Redis) => Promise<T>): Promise<T> {
  return withOwnRedis(poll, undefined, (redis) => withinSize(redis.stream, () => work(redis)));
}
