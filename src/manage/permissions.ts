/** Asks the API server what somebody may do. */
import type { KubeObject, Resource } from "../api/kubernetes.ts";
import { GROUP } from "../api/names.ts";
import { ifAllowed, type Session } from "./session.ts";

interface AccessReview extends KubeObject {
  spec: object;
  status?: { allowed: boolean };
}

const ours = (text: string): string[] => text.split(", ").map((each) => `${each} ${GROUP}`);

/** Each is a verb, a resource and any group. */
export const USER_NEEDS = [
  ...ours("list jobconfigs, patch jobconfigs, list jobs, create jobs, patch jobs"),
  "get pods/log",
];
export const OPERATOR_NEEDS = [
  ...ours(
    "watch jobconfigs, update jobconfigs/status, watch jobs, create jobs, patch jobs, delete jobs, update jobs/status",
  ),
  ..."watch pods, create pods, patch pods, delete pods, get configmaps, create events".split(", "),
];

/** Those of `needs` that are denied in the session's namespace; undefined if that cannot be asked. Default: the user's own. */
export async function denied(
  { client, namespace }: Session,
  needs: readonly string[],
  account?: { namespace: string; name: string },
): Promise<string[] | undefined> {
  const kind = account ? "SubjectAccessReview" : "SelfSubjectAccessReview";
  const reviews: Resource<AccessReview> = {
    apiVersion: "authorization.k8s.io/v1",
    kind,
    plural: `${kind.toLowerCase()}s`,
  };
  const subject = account && {
    user: `system:serviceaccount:${account.namespace}:${account.name}`,
    groups: [
      "system:authenticated",
      "system:serviceaccounts",
      `system:serviceaccounts:${account.namespace}`,
    ],
  };
  const ask = async (need: string): Promise<string[]> => {
    const [verb = "", path = "", group] = need.split(" ");
    const [resource, subresource] = path.split("/");
    const spec = {
      ...subject,
      resourceAttributes: { namespace, verb, group, resource, subresource },
    };
    const { status } = await client.create(reviews, {
      apiVersion: reviews.apiVersion,
      kind,
      metadata: {},
      spec,
    });
    return status?.allowed ? [] : [`${verb} ${path}`];
  };
  return (await ifAllowed(Promise.all(needs.map(ask))))?.flat();
}
