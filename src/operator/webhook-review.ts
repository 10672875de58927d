/** Answers one AdmissionReview. */
import jsonPatch from "fast-json-patch";
import * as z from "zod";
import { formatFinding } from "../admission/findings.ts";
import { invalidStatus } from "../admission/invalid-status.ts";
import type { Context } from "../admission/job-config.ts";
import { parentRefOf, review, type Submission } from "../admission/review.ts";
import type { KubeObject, ObjectRef } from "../api/kubernetes.ts";
import { BadRequest } from "../kube/http-server.ts";

const admissionReview = z.object({
  request: z.object({
    uid: z.string(),
    namespace: z.string().optional(),
    object: z.looseObject({
      kind: z.enum(["Job", "JobConfig", "Notifier"]),
      metadata: z.looseObject({ name: z.string().optional(), generateName: z.string().optional() }),
    }),
    oldObject: z.looseObject({ metadata: z.looseObject({}), spec: z.looseObject({}) }).nullish(),
  }),
});

export async function answerReview(
  body: unknown,
  context: Context,
  fetchJobConfig: (ref: ObjectRef) => Promise<Submission["parent"]>,
): Promise<object> {
  const { request } = admissionReview.safeParse(body).data ?? {};
  if (!request)
    throw new BadRequest(
      400,
      "the request is not an AdmissionReview of a Job, JobConfig or Notifier",
    );
  const { uid, namespace, object: sent } = request;
  const object = { ...sent, metadata: { namespace, ...sent.metadata } };
  const old = (request.oldObject ?? undefined) as KubeObject | undefined;
  const parentRef = old ? undefined : parentRefOf(object);
  // Read afresh: a Job may be created in the same instant as its JobConfig.
  const parent = parentRef && (await fetchJobConfig(parentRef));
  const verdict = review({ object, old, parent }, context);
  const answer = (response: object): object => ({
    apiVersion: "admission.k8s.io/v1",
    kind: "AdmissionReview",
    // A warning travels in an HTTP header, where the API server allows no control character.
    response: {
      uid,
      warnings: verdict.warnings.map((each) => formatFinding(each).replace(/\p{Cc}/gu, " ")),
      ...response,
    },
  });
  if (verdict.errors.length > 0) {
    const name = sent.metadata.name || (sent.metadata.generateName ?? "");
    return answer({ allowed: false, status: invalidStatus(sent.kind, name, verdict.errors) });
  }
  const patch = jsonPatch.compare(sent, JSON.parse(JSON.stringify(verdict.object)) as object);
  if (patch.length === 0) return answer({ allowed: true });
  return answer({
    allowed: true,
    patchType: "JSONPatch",
    patch: Buffer.from(JSON.stringify(patch)).toString("base64"),
  });
}
