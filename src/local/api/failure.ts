import type { Finding } from "../../admission/findings.ts";
import { invalidStatus } from "../../admission/invalid-status.ts";
import type { Resource } from "../../api/kubernetes.ts";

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

export function conflict({ plural }: Resource, name: string): Failure {
  return new Failure(
    409,
    `${plural} ${JSON.stringify(name)} has been modified; read it again and retry`,
  );
}

export function invalid({ kind }: Resource, name: string, errors: readonly Finding[]): Failure {
  const status = invalidStatus(kind, name, errors);
  return new Failure(422, status.message, status);
}
