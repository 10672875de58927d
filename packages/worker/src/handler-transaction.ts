/** The transaction that a user's function is given, and what became of its statements. */
import { setImmediate as nextTurn } from "node:timers/promises";
import type pg from "pg";
import { cancelStatement } from "./connection/cancel.ts";
import type { ConnectionPool } from "./connection/pool.ts";
import { codeOf, isTransient } from "./errors.ts";
import { settlesWithin } from "./retry.ts";
import { Sql } from "./sql.ts";

/** Valid until its handler has ended. It takes savepoints, and refuses COMMIT and ROLLBACK. */
export interface Transaction {
  query<Row extends pg.QueryResultRow = Record<string, unknown>>(
    query: string | Sql,
    values?: unknown[],
  ): Promise<pg.QueryResult<Row>>;
}

export interface Failure {
  readonly error: unknown;
  /** A deadlock or a lost connection in this transaction, and nothing of the handler's own. */
  readonly transient: boolean;
}

/** A statement that was refused only because an earlier one had failed. */
const IN_FAILED_TRANSACTION = "25P02";
const CANCEL_TRIES = 5;

const COMMENTS_AND_QUOTES =
  /--.*|\/\*[^]*?\*\/|\be'(?:[^'\\]|\\[^]|'')*'|'[^']*'|"[^"]*"|(?<![\w$])(\$(?:[a-z_]\w*)?\$)[^]*?\1/gi;
const ENDING_WORD = /\b(commit|end|abort|rollback|prepare)\b/i;
const ENDING_STATEMENT =
  /(^|;)\s*(commit|end|abort|prepare\s+transaction|rollback(?!(\s+(work|transaction))?\s+to\b))\b/i;

function endsTransaction(text: string): boolean {
  return ENDING_WORD.test(text) && ENDING_STATEMENT.test(text.replace(COMMENTS_AND_QUOTES, " "));
}

export class HandlerTransaction {
  readonly #pool: ConnectionPool;
  readonly #connection: Promise<pg.Client>;
  /** The statements run one after another, and this is the end of the last. */
  #last: Promise<unknown> = Promise.resolve();
  #unanswered = 0;
  #runningOn: pg.Client | undefined;
  #closed = false;
  readonly #errors = new Set<unknown>();
  /** The error after which the server takes nothing but a return to a savepoint. */
  #abortedBy: { error: unknown } | undefined;
  /** Why it must not commit, whatever the handler does next. */
  #ruledOutBy: { error: unknown } | undefined;

  constructor(pool: ConnectionPool, connection: pg.Client | Promise<pg.Client>) {
    this.#pool = pool;
    this.#connection = Promise.resolve(connection);
  }

  readonly query: Transaction["query"] = (query, given) => {
    const { text, values } =
      query instanceof Sql ? query.toQuery() : { text: query, values: given };
    // Either would leave a part of the handler's writes standing without the rest.
    if (this.#closed) this.#ruleOut("the transaction is over, since its handler has ended");
    else if (endsTransaction(text))
      this.#ruleOut("a handler must not commit or roll back; use a savepoint, or throw");
    this.#unanswered++;
    const result = this.#last.then(() => this.#send(text, values));
    const answered = (): number => this.#unanswered--;
    this.#last = result.then(answered, answered);
    return result as Promise<never>;
  };

  /** For when the handler has ended. A statement that it did not wait for still counts. */
  async close(thrown?: { error: unknown }): Promise<Failure | undefined> {
    this.#closed = true;
    if (this.#unanswered > 0) await this.#last.then(() => nextTurn());
    const aborted = this.#abortedBy;
    const own = thrown && codeOf(thrown.error) !== IN_FAILED_TRANSACTION ? thrown : undefined;
    // A handler may have wrapped the database's error in one of its own.
    if (aborted && !this.#ruledOutBy && isTransient(aborted.error))
      return { error: aborted.error, transient: true };
    const cause = this.#ruledOutBy ?? own ?? aborted ?? thrown;
    return (
      cause && { ...cause, transient: this.#errors.has(cause.error) && isTransient(cause.error) }
    );
  }

  /** Refuses all further statements with `error`, and has the server give up the one that runs. */
  async interrupt(error: unknown): Promise<void> {
    this.#ruledOutBy ??= { error };
    const client = this.#runningOn;
    if (!client) return;
    // A request that overtakes its statement cancels nothing.
    for (let tries = 0; tries < CANCEL_TRIES; tries++) {
      await cancelStatement(client);
      if (await settlesWithin(this.#last, 200)) break;
    }
    this.#pool.discard(client);
  }

  #ruleOut(message: string): void {
    this.#ruledOutBy ??= { error: new Error(message) };
  }

  async #send(text: string, values: unknown[] | undefined): Promise<pg.QueryResult> {
    const client = await this.#connection;
    if (this.#ruledOutBy) throw this.#ruledOutBy.error;
    this.#runningOn = client;
    try {
      const result = await client.query(text, values);
      this.#abortedBy = undefined;
      if (client.getTransactionStatus() === "I") this.#ruleOut("the handler ended its transaction");
      return result;
    } catch (error) {
      this.#errors.add(error);
      if (codeOf(error) !== IN_FAILED_TRANSACTION) this.#abortedBy = { error };
      throw error;
    } finally {
      this.#runningOn = undefined;
    }
  }
}
