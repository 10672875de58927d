import { type Driver, reading } from "../driver.ts";
import { withOwnRedis, withRedis } from "../redis/connection.ts";
import { lagOf } from "./lag.ts";

export const read: Driver = async (poll) => {
  const { parameters } = poll;
  const [stream, group, lagCount] = [
    parameters.text("stream"),
    parameters.text("consumerGroup"),
    parameters.number("lagCount"),
  ];
  const activation = parameters.number("activationLagCount");
  if (group && lagCount > 0) {
    const lag = await withOwnRedis(poll, [stream, group], (redis) => lagOf(redis, stream, group));
    return reading(lag, lagCount, activation);
  }
  const [value, target] = await withRedis(poll, async (redis): Promise<[number, number]> => {
    if (!group) return [await redis.xlen(stream), parameters.number("streamLength")];
    return [
      Number((await redis.xpending(stream, group))[0]),
      parameters.number("pendingEntriesCount"),
    ];
  });
  return reading(value, target, activation);
};
