import type { Redis } from "ioredis";
import { type Driver, reading } from "./driver.ts";
import { withRedis } from "./redis-connection.ts";

async function lagOf(redis: Redis, stream: string, name: string): Promise<number> {
  if ((await redis.exists(stream)) === 0) return 0;
  const field = (group: unknown[], key: string): unknown =>
    group[group.findIndex((item, i) => i % 2 === 0 && item === key) + 1];
  const group = ((await redis.xinfo("GROUPS", stream)) as unknown[][]).find(
    (each) => field(each, "name") === name,
  );
  if (!group) return redis.xlen(stream);
  const lag = field(group, "lag");
  if (typeof lag === "number") return lag;
  throw new Error(
    "Redis does not know the group's lag, as before version 7 or after XDEL; use streamLength",
  );
}

export const read: Driver = async (poll) => {
  const { parameters } = poll;
  const [stream, group, lagCount] = [
    parameters.text("stream"),
    parameters.text("consumerGroup"),
    parameters.number("lagCount"),
  ];
  const [value, target] = await withRedis(poll, async (redis): Promise<[number, number]> => {
    if (!group) return [await redis.xlen(stream), parameters.number("streamLength", 5)];
    if (lagCount > 0) return [await lagOf(redis, stream, group), lagCount];
    return [
      Number((await redis.xpending(stream, group))[0]),
      parameters.number("pendingEntriesCount", 5),
    ];
  });
  return reading(value, target, parameters.number("activationLagCount"));
};
