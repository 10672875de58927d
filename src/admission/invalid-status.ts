import type { JsonObject } from "../api/json.ts";
import { GROUP } from "../api/names.ts";
import { type Finding, formatFinding, formatPath } from "./findings.ts";

/** The Status with which the API server refuses an invalid object, and which kubectl lists by field. */
export function invalidStatus(
  kind: string,
  name: string,
  errors: readonly Finding[],
): JsonObject & { message: string } {
  return {
    kind: "Status",
    apiVersion: "v1",
    status: "Failure",
    code: 422,
    reason: "Invalid",
    message: `${kind} ${JSON.stringify(name)} is invalid: ${errors.map(formatFinding).join("; ")}`,
    details: {
      group: GROUP,
      kind,
      name,
      causes: errors.map(({ path, message }) => ({
        reason: "FieldValueInvalid",
        field: formatPath(path),
        message,
      })),
    },
  };
}
