/** Kubernetes' LabelSelector. */
import * as z from "zod";
import { stringMap } from "./fields.ts";

export const labelSelectorSchema = z.strictObject({
  matchLabels: stringMap.optional().describe("Labels that must have these values."),
  matchExpressions: z
    .array(
      z.strictObject({
        key: z.string().describe("The label."),
        operator: z.enum(["In", "NotIn", "Exists", "DoesNotExist"]).describe("The test."),
        values: z.array(z.string()).optional().describe("For In and NotIn."),
      }),
    )
    .max(100)
    .optional()
    .describe("Tests that must all hold."),
});

export type LabelSelector = z.infer<typeof labelSelectorSchema>;

export function selects(
  { matchLabels = {}, matchExpressions = [] }: LabelSelector = {},
  labels: Readonly<Record<string, string>> = {},
): boolean {
  return (
    Object.entries(matchLabels).every(([key, value]) => labels[key] === value) &&
    matchExpressions.every(({ key, operator, values = [] }) => {
      const value = Object.hasOwn(labels, key) ? labels[key] : undefined;
      const listed = value !== undefined && values.includes(value);
      const results = { In: listed, NotIn: !listed, Exists: value !== undefined };
      return operator === "DoesNotExist" ? !results.Exists : results[operator];
    })
  );
}
