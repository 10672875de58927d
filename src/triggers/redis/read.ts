import { quote } from "../../api/text.ts";
import { type Driver, reading } from "../driver.ts";
import { withRedis } from "./connection.ts";

const SIZES = { list: "llen", set: "scard", zset: "zcard", hash: "hlen" } as const;

export const read: Driver = async (poll) => {
  const { parameters } = poll;
  const key = parameters.text("listName");
  const size = await withRedis(poll, async (redis) => {
    const type = await redis.type(key);
    if (type === "none") return 0;
    if (Object.hasOwn(SIZES, type)) return redis[SIZES[type as keyof typeof SIZES]](key);
    throw new Error(
      `the key ${quote(key)} holds a ${type}; ${type === "stream" ? "use the type redis-streams" : "name a list, set or hash"}`,
    );
  });
  return reading(size, parameters.number("listLength"), parameters.number("activationListLength"));
};
