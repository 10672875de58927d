import { isObject } from "../api/json.ts";
import { truncate } from "../api/text.ts";

/** A request that failed. */
export class ApiError extends Error {
  /** The HTTP status, or 0 if there was no answer. */
  readonly status: number;
  /** For a write that may have happened or may yet: the monotonic time after which it cannot. */
  readonly settlesAtMs: number | undefined;

  constructor(
    status: number,
    message: string,
    options: { settlesAtMs?: number; cause?: unknown } = {},
  ) {
    super(message, { cause: options.cause });
    this.status = status;
    this.settlesAtMs = options.settlesAtMs;
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is ApiError {
  return error instanceof ApiError && statuses.includes(error.status);
}

/** Admission webhooks and policies refuse with the same codes, and may think otherwise next time. */
const DENIED = /admission webhook .* denied the request|ValidatingAdmissionPolicy .* denied/;

/** The object itself is at fault, so sending it again cannot help. */
export function isInvalid(error: unknown): error is ApiError {
  return hasStatus(error, 400, 413, 422) && !DENIED.test(error.message);
}

export function settlesAtOf(error: unknown): number | undefined {
  return error instanceof ApiError ? error.settlesAtMs : undefined;
}

/** The message of the Status object in a failure's body. */
export function messageIn(status: number, body: string): string {
  try {
    const parsed: unknown = JSON.parse(body);
    if (isObject(parsed) && typeof parsed.message === "string")
      return truncate(parsed.message, 1000);
  } catch {
    // A proxy on the way may answer in plain text.
  }
  return `the API server answered ${status}: ${truncate(body.trim(), 200)}`;
}
