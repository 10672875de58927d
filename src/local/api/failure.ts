import type { Finding } from "../../admission/findings.ts";
import { invalidStatus } from "../../admission/invalid-status.ts";
import type { Resource } from "../../api/kubernetes.ts";
import { Failure } from "../../kube/failure.ts";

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
