/** The rules for `spec.scale`. */
import type { PodSpec } from "../api/kubernetes.ts";
import { DEFAULT_MAX_REPLICAS, type Scale, type Trigger, triggerNamesOf } from "../api/scale.ts";
import { didYouMean, quote } from "../api/text.ts";
import { type Finding, type Path, repeatsIn, under, when } from "./findings.ts";
import { keyOfTrigger, TRIGGER_KEYS } from "./trigger-keys.ts";
import { INAPPLICABLE, UNREADABLE } from "./trigger-ignored.ts";
import { checkParameters, type Given } from "./trigger-rules.ts";
import { parseBoolean, parseNumber } from "./trigger-values.ts";

export type Origin =
  | { readonly kind: "M"; readonly text: string }
  | { readonly kind: "A"; readonly name: string; readonly key: string }
  | { readonly kind: "E"; readonly variable: string };

const FROM_ENV = "FromEnv";
/** Older versions of KEDA named the metric after it. It never changed a value. */
const LABEL_KEY = "metricName";
/** No type has nearly so many keys, so a longer list has a fault among these. */
const MAX_ENTRIES = 100;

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

function givenIn(trigger: Trigger): Given {
  return new Map(
    [...originsOf(trigger)].map(([name, [first]]) => [
      name,
      first?.kind === "M" ? first.text : undefined,
    ]),
  );
}

function checkTrigger(trigger: Trigger): Finding[] {
  const written = Object.keys(trigger.metadata ?? {}).filter(
    (name) => !keyOfTrigger(trigger.type, name.replace(FROM_ENV, "")),
  );
  return checkParameters(trigger.type, givenIn(trigger)).map(({ path, message }) => {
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

interface Entry {
  readonly path: Path;
  /** As it was written, and without `FromEnv`. */
  readonly name: string;
  readonly key: string;
  readonly kind: Origin["kind"];
  readonly text: string;
}

function entriesOf({ metadata = {}, secretRefs = [] }: Trigger): Entry[] {
  return [
    ...Object.entries(metadata).map(([name, text]): Entry => {
      const key = name.endsWith(FROM_ENV) ? name.slice(0, -FROM_ENV.length) : name;
      return {
        path: ["metadata", name],
        name,
        key,
        kind: key === name ? "M" : "E",
        text: text.trim(),
      };
    }),
    ...secretRefs.map(({ parameter: name, key }, i): Entry => ({
      path: ["secretRefs", i, "parameter"],
      name,
      key: name,
      kind: "A",
      text: key,
    })),
  ];
}

/** The entries of `metadata` and `secretRefs` that change nothing, though they look as if they did. */
export function ignoredIn(trigger: Trigger): Finding[] {
  const { type } = trigger;
  const { keys, open } = TRIGGER_KEYS[type];
  const taking = (kind: string): string[] =>
    Object.keys(keys).filter((name) => (keys[name]?.from ?? "M").includes(kind));
  const inMetadata = [...taking("M"), ...taking("E").map((name) => name + FROM_ENV)];
  const [origins, inapplicable] = [
    originsOf(trigger),
    INAPPLICABLE[type]?.(givenIn(trigger)) ?? [],
  ];
  const faultIn = ({ name, key, kind, text }: Entry): string | undefined => {
    const [definition, known] = [keyOfTrigger(type, key), kind === "A" ? taking("A") : inMetadata];
    if (!definition && open) return undefined;
    if (!known.includes(name)) {
      const mend = definition
        ? `; give it in metadata, as ${key}`
        : didYouMean(name, known, "; remove it");
      return `is not a key that ${type} takes here, and is ignored${mend}`;
    }
    const normal = definition?.holds === "boolean" ? String(parseBoolean(text)) : text;
    if (text === "" || (kind === "M" && normal === definition?.default)) return undefined;
    const where = inapplicable.find(({ path }) => path[0] === key)?.message;
    if (where) return `is ignored, since it applies only ${where}; remove it, or change that`;
    const order = origins.get(key)?.map((origin) => origin.kind) ?? [];
    return order.slice(0, order.indexOf(kind)).includes("M")
      ? `is ignored, since metadata.${key} comes first; remove one of them`
      : undefined;
  };
  return entriesOf(trigger)
    .slice(0, MAX_ENTRIES)
    .flatMap((entry) => {
      const fault = entry.name === LABEL_KEY && !open ? undefined : faultIn(entry);
      return when(fault !== undefined, entry.path, fault ?? "");
    });
}

/**
 * What would be ignored or misread. It is apart from `checkScale`, whose faults stop a JobConfig,
 * because an object that was stored with one of these must go on running.
 */
export function checkInterpretable({ triggers }: Scale): Finding[] {
  return triggers.flatMap((trigger, i) =>
    under(
      ["triggers", i],
      [
        ...ignoredIn(trigger),
        ...under(["metadata"], UNREADABLE[trigger.type]?.(givenIn(trigger)) ?? []),
        ...repeatsIn((trigger.secretRefs ?? []).map(({ parameter }) => parameter)).map((j) => ({
          path: ["secretRefs", j, "parameter"],
          message: "is set by an earlier entry too; remove one of them",
        })),
      ],
    ),
  );
}

function adviseOnTrigger({ type, metadata = {} }: Trigger): Finding[] {
  const hasPassword = (text: string): boolean => /:\/\/[^/@:]*:[^/@]+@|\bpassword\s*=/.test(text);
  return Object.entries(metadata)
    .slice(0, MAX_ENTRIES)
    .flatMap(([name, text]) => {
      const { secret = false, from = "" } = keyOfTrigger(type, name) ?? {};
      return [
        ...when(
          name === LABEL_KEY && !TRIGGER_KEYS[type].open,
          ["metadata", name],
          "is only a label, and is not used; give the trigger a name instead",
        ),
        ...when(
          secret || (from.includes("A") && hasPassword(text)),
          ["metadata", name],
          "holds a credential that every reader of the JobConfig can see; move it to secretRefs",
        ),
      ];
    });
}

export function adviseOnScale(scale: Scale): Finding[] {
  const { triggers, scalingStrategy = {} } = scale;
  const custom = [
    "customScalingQueueLengthDeduction",
    "customScalingRunningJobPercentage",
  ] as const;
  return [
    ...checkInterpretable(scale),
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
