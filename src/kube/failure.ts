/** How an API server of ours refuses a request. */
import type { Resource } from "../api/kubernetes.ts";

const REASONS: Record<number, string> = {
  400: "BadRequest",
  401: "Unauthorized",
  403: "Forbidden",
  404: "NotFound",
  405: "MethodNotAllowed",
  409: "Conflict",
  410: "Expired",
  413: "RequestEntityTooLarge",
  415: "UnsupportedMediaType",
  422: "Invalid",
  503: "ServiceUnavailable",
};

/** An error that reaches the client as a Status object. */
export class Failure extends Error {
  readonly code: number;
  readonly status: object;

  constructor(code: number, message: string, extra: object = {}) {
    super(message);
    this.code = code;
    const reason = REASONS[code] ?? "InternalError";
    this.status = {
      kind: "Status",
      apiVersion: "v1",
      metadata: {},
      status: "Failure",
      code,
      reason,
      message,
      ...extra,
    };
  }
}

export function notFound({ plural }: Resource, name: string): Failure {
  return new Failure(404, `${plural} ${JSON.stringify(name)} not found`, {
    details: { name, kind: plural },
  });
}
