/** What to make of a failure. */
import { inspect } from "node:util";
import pg from "pg";

/** PgBouncer gives all its errors one code. These are the ones that waiting does not mend. */
const POOLER_REFUSALS =
  /auth\w* failed|no such (database|user)|unsupported|SSL required|login rejected|not allowed/i;

/** No host of a connection string will do at the moment, as during a fail-over. */
export class NoServerError extends Error {}

/** A prepared statement no longer holds. The next try prepares it again, or does without. */
export class OutdatedPlanError extends Error {}

export function codeOf(error: unknown): string {
  const { code } = (error ?? {}) as { code?: unknown };
  return typeof code === "string" ? code : "";
}

/** Never throws, whatever a handler has thrown. */
export function messageOf(error: unknown): string {
  const { message } = (error ?? {}) as { message?: unknown };
  if (typeof message === "string") return message || codeOf(error);
  return typeof error === "string" ? error : inspect(error, { breakLength: Infinity });
}

/** For an error of the database: a lost connection, a server that is starting or full, or a deadlock. */
export function isTransient(error: unknown): boolean {
  if (error instanceof NoServerError || error instanceof OutdatedPlanError) return true;
  if (error instanceof AggregateError) return error.errors.some(isTransient);
  if (error instanceof pg.DatabaseError) {
    // PostgreSQL itself uses this code for a wrong number of values, and always names its routine.
    if (error.code === "08P01") return !error.routine && !POOLER_REFUSALS.test(error.message);
    return /^(08|57P0[1235]|40001|40P01|53300|25P03)/.test(codeOf(error));
  }
  return (
    // For a socket on this machine, that is ENOENT.
    (error as { syscall?: string } | undefined)?.syscall === "connect" ||
    /^E(CONN|PIPE|TIMEDOUT|AI_AGAIN|NOTFOUND|HOSTUNREACH|NETUNREACH)/.test(codeOf(error)) ||
    /^(Connection terminated|Client has encountered|Query read timeout|timeout e)/.test(
      messageOf(error),
    )
  );
}
