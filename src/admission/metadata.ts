/** Kubernetes' rules for names and labels, so that they can be checked with no cluster. */
import * as z from "zod";
import { stringMap } from "../api/fields.ts";
import { quote } from "../api/text.ts";
import { type Finding, when } from "./findings.ts";

export const DNS_LABEL = /^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/;
const DNS_NAME = /^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$/;
const LABEL_VALUE = /^([A-Za-z0-9]([-\w.]{0,61}[A-Za-z0-9])?)?$/;

export const dnsLabel = z.string().regex(DNS_LABEL, {
  error: 'must be at most 63 lower-case letters, digits and "-", with no "-" at either end',
});

export const metadataSchema = z.strictObject({
  name: z.string().optional(),
  generateName: z.string().optional(),
  namespace: dnsLabel.or(z.literal("")).optional(),
  labels: stringMap.optional(),
  annotations: stringMap.optional(),
  finalizers: z.array(z.string()).optional(),
  ownerReferences: z
    .array(
      z.looseObject({
        apiVersion: z.string(),
        kind: z.string(),
        name: z.string(),
        uid: z.string(),
      }),
    )
    .optional(),
  uid: z.string().optional(),
  resourceVersion: z.string().optional(),
  generation: z.int().optional(),
  creationTimestamp: z.string().optional(),
  deletionTimestamp: z.string().optional(),
  deletionGracePeriodSeconds: z.int().optional(),
  managedFields: z.unknown().optional(),
  selfLink: z.string().optional(),
});

type Metadata = z.infer<typeof metadataSchema>;

export function checkName({ name, generateName }: Metadata, maxLength: number): Finding[] {
  if (!name && !generateName) return when(true, ["name"], "is required; add it, or generateName");
  // The API server adds five characters to a generated name.
  const [field, full] = name ? ["name", name] : ["generateName", `${generateName ?? ""}xxxxx`];
  if (full.length > maxLength) {
    const message = `gives a name of ${full.length} characters; shorten it to ${maxLength}`;
    return when(true, [field], message);
  }
  const mend = 'use lower-case letters, digits, "-" and ".", with a letter or digit at each end';
  return when(!DNS_NAME.test(full), [field], `${quote(name || (generateName ?? ""))}: ${mend}`);
}

function isQualifiedName(key: string): boolean {
  const slash = key.indexOf("/");
  const name = key.slice(slash + 1);
  const prefixed = slash < 0 || (slash <= 253 && DNS_NAME.test(key.slice(0, slash)));
  return prefixed && name !== "" && LABEL_VALUE.test(name);
}

export function checkLabels(metadata: Pick<Metadata, "labels" | "annotations"> = {}): Finding[] {
  const characters =
    'at most 63 letters, digits, "-", "_" and ".", with a letter or digit at each end';
  const badKey = `the key must be ${characters}, after an optional "example.com/"`;
  return [
    ...Object.entries(metadata.labels ?? {}).flatMap(([key, value]) => [
      ...when(!isQualifiedName(key), ["labels", key], badKey),
      ...when(!LABEL_VALUE.test(value), ["labels", key], `the value must be ${characters}`),
    ]),
    ...Object.keys(metadata.annotations ?? {}).flatMap((key) =>
      when(!isQualifiedName(key.toLowerCase()), ["annotations", key], badKey),
    ),
  ];
}
