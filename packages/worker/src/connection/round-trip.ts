/**
 * Several statements, with their values, in one round trip. The server skips the rest after one
 * that fails, which neither a text of several statements (no values) nor `pg`'s pipeline offers.
 */
import pg from "pg";
import { codeOf, messageOf, OutdatedPlanError } from "../errors.ts";

export interface Statement {
  readonly text: string;
  readonly values?: readonly unknown[];
}

const NO_SUCH_STATEMENT = "26000";
/** How `pg` turns a value into text. Its own cursors use it too, but its types leave it out. */
const { prepareValue } = (pg as unknown as { utils: { prepareValue: (value: unknown) => string } })
  .utils;

/** For each connection, the names of the texts that its server has prepared. False if it is not to prepare any. */
const prepared = new WeakMap<pg.Client, Map<string, string> | false>();

/** A pooler gives each transaction another session, and makes up the process ID that it announces. */
async function keepsSession(client: pg.Client): Promise<boolean> {
  const { rows } = await client.query<{ pid: number }>("SELECT pg_catalog.pg_backend_pid() AS pid");
  return rows[0]?.pid === (client as pg.Client & { processID: number }).processID;
}

function write(
  connection: pg.Connection,
  statements: readonly { text: string; values: string[] }[],
  names: Map<string, string> | false,
): void {
  connection.stream.cork();
  for (const { text, values } of statements) {
    const known = names && names.get(text);
    const name = known || (names ? `tenpu_${names.size}` : "");
    if (names && !known) {
      names.set(text, name);
      // The name may be in use from before a failure.
      connection.close({ type: "S", name }, true);
    }
    if (!known) connection.parse({ name, text, types: [] }, true);
    connection.bind({ statement: name, values }, true);
    connection.describe({ type: "P" }, true);
    connection.execute(null, true);
  }
  connection.sync();
  connection.stream.uncork();
}

/** For texts that are sent again and again: the server keeps their plans where it can. */
export async function inOneRoundTrip(
  client: pg.Client,
  statements: readonly Statement[],
): Promise<pg.QueryResult[]> {
  const bound = statements.map(({ text, values = [] }) => ({
    text,
    values: values.map((value) => prepareValue(value)),
  }));
  const names = prepared.get(client) ?? ((await keepsSession(client)) && new Map<string, string>());
  prepared.set(client, names);
  try {
    return await new Promise((resolve, reject) => {
      const query = new pg.Query("", (error, results) =>
        error ? reject(error) : resolve([results].flat()),
      );
      query.submit = (connection) => write(connection, bound, names);
      client.query(query);
    });
  } catch (error) {
    // What came after the failure was not prepared, and a plan may have been its cause.
    if (names) names.clear();
    if (codeOf(error) === NO_SUCH_STATEMENT) prepared.set(client, false);
    if (names && isOutdatedPlan(error))
      throw new OutdatedPlanError(messageOf(error), { cause: error });
    throw error;
  }
}

/** A handler has deallocated it, or the table has got other columns. */
function isOutdatedPlan(error: unknown): boolean {
  const { routine } = error as { routine?: string };
  return codeOf(error) === NO_SUCH_STATEMENT || routine === "RevalidateCachedQuery";
}
