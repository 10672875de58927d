/** The rules for `spec.scale`. */
import type { PodSpec } from "../api/kubernetes.ts";
import { DEFAULT_MAX_REPLICAS, type Scale, type Trigger, triggerNamesOf } from "../api/scale.ts";
import { didYouMean, quote } from "../api/text.ts";
import { type Finding, repeatsIn, under, when } from "./findings.ts";
import { keyOfTrigger, TRIGGER_KEYS } from "./trigger-keys.ts";
import { checkParameters } from "./trigger-rules.ts";
import { parseNumber } from "./trigger-values.ts";

export type Origin =
  | { readonly kind: "M"; readonly text: string }
  | { readonly kind: "A"; readonly name: string; readonly key: string }
  | { readonly kind: "E"; readonly variable: string };

const FROM_ENV = "FromEnv";

/** Where each parameter may be found, the preferred place first. An empty value counts as absent. */
export function originsOf({
  type,
  metadata = {},
  secretRefs = [],
}: Trigger): Map<string, Origin[]> {
  const origins = new Map<string, Origin[]>();
  const add = (name: string, origin: Origin): void => {
    const key = keyOfTrigger(type, name);
    const order = key ? (key.from ?? "M") : TRIGGER_KEYS[type].open ? "MAE" : "";
    const all = [...(origins.get(name) ?? []), origin];
    if (order.includes(origin.kind))
      origins.set(
        name,
        all.sort((a, b) => order.indexOf(a.kind) - order.indexOf(b.kind)),
      );
  };
  for (const [name, value] of Object.entries(metadata)) {
    const [text, base] = [value.trim(), name.slice(0, -FROM_ENV.length)];
    if (text === "") continue;
    if (!name.endsWith(FROM_ENV)) add(name, { kind: "M", text });
    // An external scaler gets the variable's value under the key as it was written.
    else add(keyOfTrigger(type, base) ? base : name, { kind: "E", variable: text });
  }
  for (const { parameter, name, key } of secretRefs) add(parameter, { kind: "A", name, key });
  return origins;
}

function checkTrigger(trigger: Trigger): Finding[] {
  const given = new Map(
    [...originsOf(trigger)].map(([name, [first]]) => [
      name,
      first?.kind === "M" ? first.text : undefined,
    ]),
  );
  const written = Object.keys(trigger.metadata ?? {}).filter(
    (name) => !keyOfTrigger(trigger.type, name.replace(FROM_ENV, "")),
  );
  return checkParameters(trigger.type, given).map(({ path, message }) => {
    const misspelt = message.startsWith("is required")
      ? written.find((name) => didYouMean(name, [String(path[0])]))
      : undefined;
    return {
      path: ["metadata", ...path],
      message: misspelt ? `is required; rename ${quote(misspelt)} to it` : message,
    };
  });
}

export function checkScale(scale: Scale, pod: PodSpec): Finding[] {
  const {
    triggers,
    minReplicaCount = 0,
    maxReplicaCount = DEFAULT_MAX_REPLICAS,
    envSourceContainerName: source,
  } = scale;
  const { strategy, customScalingRunningJobPercentage: fraction } = scale.scalingStrategy ?? {};
  const containers = Array.isArray(pod.containers)
    ? pod.containers.map((each) => (each as { name?: string } | null)?.name ?? "")
    : [];
  return [
    ...when(
      minReplicaCount > maxReplicaCount,
      ["minReplicaCount"],
      `is above maxReplicaCount, which is ${maxReplicaCount}; lower it, or raise that`,
    ),
    ...when(
      (strategy === "custom" || fraction !== undefined) &&
        parseNumber(fraction ?? "") === undefined,
      ["scalingStrategy", "customScalingRunningJobPercentage"],
      'must be a fraction such as "0.5" for the custom strategy; set it, or use another strategy',
    ),
    ...when(
      Boolean(source) && !containers.includes(source ?? ""),
      ["envSourceContainerName"],
      `is not among the pod's containers; use one of ${containers.join(", ")}`,
    ),
    ...repeatsIn(triggerNamesOf(scale)).map((i) => ({
      path: ["triggers", i, "name"],
      message: "another trigger has this name; rename one",
    })),
    ...triggers.flatMap((trigger, i) => under(["triggers", i], checkTrigger(trigger))),
  ];
}

function adviseOnTrigger({ type, metadata = {}, secretRefs = [] }: Trigger): Finding[] {
  const { keys, open } = TRIGGER_KEYS[type];
  const taking = (kind: string): string[] =>
    Object.keys(keys).filter((name) => (keys[name]?.from ?? "M").includes(kind));
  const [inMetadata, inSecrets] = [
    [...taking("M"), ...taking("E").map((name) => name + FROM_ENV)],
    taking("A"),
  ];
  const ignored = (name: string, known: string[]): string =>
    `is not a key that ${type} takes here, and is ignored${didYouMean(name, known, "; remove it")}`;
  const hasPassword = (text: string): boolean => /:\/\/[^/@:]*:[^/@]+@|\bpassword\s*=/.test(text);
  return [
    ...Object.entries(metadata)
      .slice(0, 100)
      .flatMap(([name, text]) => [
        ...when(!open && !inMetadata.includes(name), ["metadata", name], ignored(name, inMetadata)),
        ...when(
          Boolean(keyOfTrigger(type, name)?.secret) ||
            (inSecrets.includes(name) && hasPassword(text)),
          ["metadata", name],
          "holds a credential that every reader of the JobConfig can see; move it to secretRefs",
        ),
      ]),
    ...secretRefs.flatMap(({ parameter }, i) =>
      when(
        !open && !inSecrets.includes(parameter),
        ["secretRefs", i, "parameter"],
        ignored(parameter, inSecrets),
      ),
    ),
  ];
}

export function adviseOnScale({ triggers, scalingStrategy = {} }: Scale): Finding[] {
  const custom = [
    "customScalingQueueLengthDeduction",
    "customScalingRunningJobPercentage",
  ] as const;
  return [
    ...triggers.flatMap((trigger, i) => under(["triggers", i], adviseOnTrigger(trigger))),
    ...custom.flatMap((field) =>
      when(
        scalingStrategy[field] !== undefined && scalingStrategy.strategy !== "custom",
        ["scalingStrategy", field],
        "has no effect; remove it, or use the custom strategy",
      ),
    ),
  ];
}
