import type { Driver } from "../driver.ts";

export const read: Driver = async (poll) => {
  const { parameters } = poll;
  const url = parameters.url("host");
  if (url.protocol.startsWith("http"))
    return (await import("./management.ts")).readManagement(poll, url);
  return (await import("./amqp.ts")).readAmqp(poll, url);
};
