/** The short JobConfig that `tenpu init` prints. */
import type { Finding } from "../admission/findings.ts";
import { review } from "../admission/review.ts";
import type { ConcurrencyPolicy } from "../api/fields.ts";
import type { JsonObject } from "../api/json.ts";
import { API_VERSION } from "../api/names.ts";
import { DEFAULT_SETTINGS } from "../api/settings.ts";
import { parseYaml } from "../api/yaml.ts";
import { inNamespace } from "./check.ts";
import { toJson, toYaml } from "./write.ts";

/** What is undefined has not been given yet. An empty schedule or command means none. */
export interface Starter {
  readonly name?: string;
  readonly namespace?: string;
  readonly image?: string;
  readonly schedule?: string;
  readonly timezone?: string;
  readonly concurrency: ConcurrencyPolicy;
  readonly command?: readonly string[];
}

export interface StarterFault {
  readonly field: keyof Starter;
  readonly message: string;
}

const MEANINGS: Record<ConcurrencyPolicy, string> = {
  Allow: "runs may overlap",
  Forbid: "skip a run while the last one is still going",
  Enqueue: "a run waits until the last one has ended",
  Replace: "a run stops the last one if that is still going",
};

const quoted = (text: string): string => toJson(text).trim();

/** Without quotes only where no YAML reader could take it for something else. */
function scalar(text: string): string {
  return /^[a-z][\w./:@-]*$/i.test(text) ? toYaml(text).trim() : quoted(text);
}

export function starterManifest(starter: Starter): string {
  const { name = "unnamed", image = "unnamed", command = [] } = starter;
  const { namespace, schedule, timezone, concurrency } = starter;
  const lines = [
    `apiVersion: ${API_VERSION}`,
    "kind: JobConfig",
    "metadata:",
    `  name: ${scalar(name)}`,
    namespace && `  namespace: ${scalar(namespace)}`,
    "spec:",
    schedule && `  schedule:\n    cron:\n      expression: ${quoted(schedule)}`,
    schedule && timezone && `      timezone: ${scalar(timezone)}`,
    "  concurrency:",
    `    policy: ${concurrency} # ${MEANINGS[concurrency]}`,
    "  template:",
    "    spec:",
    "      taskTemplate:",
    "        pod:",
    "          spec:",
    "            containers:",
    "              - name: main",
    `                image: ${scalar(image)}`,
    command.length > 0 && `                command: [${command.map(quoted).join(", ")}]`,
  ];
  return `${lines.filter(Boolean).join("\n")}\n`;
}

/** What the webhook would say of the manifest, by the answer that each finding is about. */
export function checkStarter(
  starter: Starter,
  nowMs: number,
): Record<"errors" | "warnings", StarterFault[]> {
  const [document] = parseYaml(starterManifest(starter));
  const object = inNamespace(document?.value as JsonObject, "default");
  const { errors, warnings } = review({ object }, { settings: DEFAULT_SETTINGS, nowMs });
  const fields = ["timezone", "schedule", "image", "command", "namespace"] as const;
  const faultOf = ({ path, message }: Finding): StarterFault => ({
    field: fields.find((field) => path.includes(field)) ?? "name",
    message,
  });
  const empty = (["name", "image"] as const)
    .filter((field) => starter[field]?.trim() === "")
    .map((field) => ({ field, message: "must not be empty" }));
  const spaced = /\s/.test(starter.image ?? "")
    ? [{ field: "image" as const, message: "has a space; write it as NAME or NAME:TAG" }]
    : [];
  return { errors: [...empty, ...spaced, ...errors.map(faultOf)], warnings: warnings.map(faultOf) };
}
