/** The library that users' pods import, as `@tenpu/worker` or `tenpu/worker`. */
export type { Database, Queryable } from "./database.ts";
export { drain, DrainError, type DrainOptions, type DrainResult } from "./drain/drain.ts";
export type { RowContext } from "./drain/handler-call.ts";
export type { Progress } from "./drain/progress.ts";
export type { FailedRow } from "./drain/retries.ts";
export type { Transaction } from "./handler-transaction.ts";
export type { Work } from "./pool/attempt.ts";
export { enqueue, type EnqueueOptions } from "./pool/enqueue.ts";
export { WorkLost } from "./pool/finish.ts";
export {
  cancelWork,
  type ListOptions,
  listWork,
  purgeWork,
  retryWork,
  type StoredWork,
} from "./pool/manage.ts";
export { migrate } from "./pool/migrations.ts";
export type { WorkSelection, WorkState } from "./pool/selection.ts";
export { runWorker, type WorkerOptions } from "./pool/worker.ts";
export { identifier, type Sql, sql } from "./sql.ts";
