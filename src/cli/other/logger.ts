import { type Logger, pino } from "pino";
import type { Connection } from "../../kube/credentials.ts";
import { VERSION } from "../../operator/version.ts";

/** The log of a process that runs in a cluster: JSON lines, of which the first says what it is. */
export function startLog(level: string, { server }: Connection): Logger {
  const log = pino({
    level,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (name) => ({ level: name }) },
  });
  log.info(
    { version: VERSION, tzdata: process.versions.tz, server: new URL(server).origin },
    "starting",
  );
  return log;
}
