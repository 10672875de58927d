/** One attempt to log in, under `require_auth` and `channel_binding`. */
import pg from "pg";
import type { ConnectionSettings } from "./settings.ts";

const REQUESTS = {
  authenticationCleartextPassword: "password",
  authenticationMD5Password: "md5",
  authenticationSASL: "scram-sha-256",
};

export async function logIn(
  { authMethods, channelBinding }: ConnectionSettings,
  config: pg.ClientConfig,
): Promise<pg.Client> {
  const asked = { method: "none", canBind: false, proven: false };
  const checkMethod = (): void => {
    if (!authMethods.includes(asked.method))
      throw new Error(
        `the server's way to log in is "${asked.method}", which require_auth rules out`,
      );
    if (channelBinding === "require" && !asked.canBind)
      throw new Error("the server offers no channel binding, which channel_binding requires");
  };
  // Always a function, or `pg` would look for a password in variables and files of its own accord.
  const password = async (): Promise<string> => {
    checkMethod();
    const text = typeof config.password === "function" ? await config.password() : config.password;
    if (text) return text;
    throw new Error("the server asks for a password, and none was given");
  };
  const enableChannelBinding = Boolean(config.ssl) && channelBinding !== "disable";
  const client = new pg.Client({ ...config, password, enableChannelBinding });
  client.on("error", () => undefined);
  for (const [event, method] of Object.entries(REQUESTS))
    client.connection.once(event, ({ mechanisms }: { mechanisms?: string[] }) => {
      asked.method = method;
      asked.canBind = enableChannelBinding && Boolean(mechanisms?.includes("SCRAM-SHA-256-PLUS"));
    });
  client.connection.once("authenticationSASLFinal", () => (asked.proven = true));
  try {
    await client.connect();
    checkMethod();
    if (asked.method === "scram-sha-256" && !asked.proven)
      throw new Error("the server did not prove that it knows the password");
    return client;
  } catch (error) {
    client.connection.stream.destroy();
    throw error;
  }
}
