import { defaultContainer, type Job } from "../api/job.ts";
import { PODS } from "../api/kubernetes.ts";
import { hasStatus } from "../kube/api-error.ts";
import type { ApiResponse } from "../kube/transport.ts";
import type { Session } from "./session.ts";

export interface LogRequest {
  readonly container?: string;
  readonly follow?: boolean;
  readonly previous?: boolean;
  readonly tail?: number;
  readonly limitBytes?: number;
  readonly insecureSkipTlsVerifyBackend?: boolean;
}

/** The bytes that one container of one of the Job's pods has written. */
export function openLog(
  { client }: Session,
  job: Job,
  pod: string,
  request: LogRequest,
): Promise<ApiResponse["body"]> {
  const { container = defaultContainer(job), follow, previous, tail = -1, limitBytes } = request;
  const query = {
    container,
    follow,
    previous,
    tailLines: tail < 0 ? undefined : tail,
    limitBytes: limitBytes || undefined,
    insecureSkipTLSVerifyBackend: request.insecureSkipTlsVerifyBackend,
  };
  return client
    .stream(PODS, { namespace: job.metadata.namespace, name: pod }, "log", query)
    .catch((error: unknown) => {
      throw hasStatus(error, 404)
        ? new Error(`the pod ${pod} is gone, and its log with it`, { cause: error })
        : error;
    });
}
