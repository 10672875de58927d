/** The Job CRD's rules refuse the template as Furiko respells it, unless Tenpu's webhook puts it back. */
import type { Rule } from "../../api/fields.ts";
import { JOBS } from "../../api/job.ts";
import { isObject, valueAt } from "../../api/json.ts";
import { CRDS } from "../../api/kubernetes.ts";
import { GROUP } from "../../api/names.ts";
import type { Session } from "../session.ts";

const KEY = "x-kubernetes-validations";

export async function setJobRules({ client }: Session, rules: readonly Rule[]): Promise<void> {
  const crd = await client.get(CRDS, { name: `${JOBS.plural}.${GROUP}` });
  const schema = valueAt(crd, ["spec", "versions", 0, "schema", "openAPIV3Schema"]);
  if (!crd || !isObject(schema) || (schema[KEY] !== undefined) === rules.length > 0) return;
  schema[KEY] = rules.length > 0 ? rules : undefined;
  await client.replace(CRDS, crd);
}
