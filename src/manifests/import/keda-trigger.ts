/** From a ScaledJob's trigger, and its TriggerAuthentication, to one of ours. */
import * as z from "zod";
import { type Finding, type Path, summarize } from "../../admission/findings.ts";
import { checkShape } from "../../admission/shape.ts";
import { ignoredIn } from "../../admission/trigger.ts";
import { isObject, type JsonObject } from "../../api/json.ts";
import { type Trigger, TRIGGER_TYPES } from "../../api/scale.ts";
import { didYouMean, quote } from "../../api/text.ts";
import { DEFINITIONS } from "../../triggers/definitions.ts";
import type { Losses } from "./conversion.ts";

export const kedaTrigger = z.strictObject({
  type: z.string(),
  name: z.string().optional(),
  metadata: z.record(z.string(), z.string()).optional(),
  authenticationRef: z
    .strictObject({
      name: z.string(),
      kind: z.enum(["", "TriggerAuthentication", "ClusterTriggerAuthentication"]).optional(),
    })
    .optional(),
  useCachedMetrics: z.boolean().optional(),
  metricType: z.string().optional(),
});

const authentication = z.looseObject({
  secretTargetRef: z
    .array(z.strictObject({ parameter: z.string(), name: z.string(), key: z.string() }))
    .optional(),
  env: z
    .array(
      z.strictObject({
        parameter: z.string(),
        name: z.string(),
        containerName: z.string().optional(),
      }),
    )
    .optional(),
});

/** Finds one of that kind and name, in the ScaledJob's namespace if it has one. */
export type FindAuthentication = (kind: string, name: string) => JsonObject | undefined;

export interface TriggerSource {
  readonly path: Path;
  readonly find: FindAuthentication;
  readonly envContainer: string | undefined;
}

function authenticate(
  trigger: Trigger,
  reference: { name: string; kind?: string },
  { path, find, envContainer }: TriggerSource,
  losses: Losses,
): Trigger | Finding {
  const [kind, field] = [reference.kind || "TriggerAuthentication", [...path, "authenticationRef"]];
  const [subject, found] = [`${kind} ${quote(reference.name)}`, find(kind, reference.name)];
  if (!found) {
    losses.add(
      field,
      `${subject} is not among the input, so its credentials are left out; add it with -f`,
    );
    return trigger;
  }
  const errors = checkShape(authentication, found.spec ?? {});
  if (errors.length > 0) return { path: field, message: `${subject}: spec.${summarize(errors)}` };
  const {
    secretTargetRef = [],
    env = [],
    ...others
  } = (found.spec ?? {}) as z.infer<typeof authentication>;
  for (const [name, value] of Object.entries(others))
    losses.addIf(
      !(isObject(value) && value.provider === "none"),
      field,
      `${subject} uses ${name}, which is left out; put the credential in a Secret, and add it to secretRefs`,
    );
  for (const { name, containerName = envContainer } of env)
    losses.addIf(
      containerName !== envContainer,
      field,
      `${subject} reads ${name} from container ${quote(containerName ?? "")}; it now comes from envSourceContainerName`,
    );
  for (const name of kind.startsWith("Cluster")
    ? new Set(secretTargetRef.map((each) => each.name))
    : [])
    losses.add(
      field,
      `${subject} reads the Secret ${quote(name)} in KEDA's namespace; copy it into the JobConfig's`,
    );
  const fromEnv = Object.fromEntries(
    env.map(({ parameter, name }) => [`${parameter}FromEnv`, name]),
  );
  return {
    ...trigger,
    metadata: { ...trigger.metadata, ...fromEnv },
    secretRefs: secretTargetRef.length > 0 ? secretTargetRef : undefined,
  };
}

/** KEDA passes over the keys that it has no use for, where a JobConfig may not have them. */
function withoutIgnored(trigger: Trigger, path: Path, losses: Losses): Trigger {
  const ignored = ignoredIn(trigger);
  const isKept = (field: string, key: string | number): boolean =>
    !ignored.some((each) => each.path[0] === field && each.path[1] === key);
  for (const {
    path: [field, key = ""],
    message,
  } of ignored) {
    const parameter =
      field === "secretRefs" ? trigger.secretRefs?.[Number(key)]?.parameter : undefined;
    const fault = `${message.replace(/; (remove|give) .*/, "")}${message.endsWith("?") ? " It" : "; it"} is left out`;
    if (parameter)
      losses.add([...path, "authenticationRef"], `the parameter ${quote(parameter)} ${fault}`);
    else losses.add([...path, "metadata", key], fault);
  }
  const secretRefs = trigger.secretRefs?.filter((_, i) => isKept("secretRefs", i));
  return {
    ...trigger,
    metadata:
      trigger.metadata &&
      Object.fromEntries(
        Object.entries(trigger.metadata).filter(([key]) => isKept("metadata", key)),
      ),
    secretRefs: secretRefs?.length ? secretRefs : undefined,
  };
}

/** Undefined for a type that Tenpu lacks. */
export function convertTrigger(
  given: z.infer<typeof kedaTrigger>,
  source: TriggerSource,
  losses: Losses,
): Trigger | Finding | undefined {
  const { path } = source;
  const type = TRIGGER_TYPES.find(
    (each) =>
      each === given.type || Object.hasOwn(DEFINITIONS[each].importedFrom ?? {}, given.type),
  );
  if (!type) {
    const misspelt = TRIGGER_TYPES.find((each) => each === given.type.toLowerCase());
    if (misspelt)
      return {
        path: [...path, "type"],
        message: `is not a type of trigger${didYouMean(given.type, [misspelt])}`,
      };
    losses.add(
      [...path, "type"],
      `Tenpu has no trigger ${quote(given.type)}, so it is left out; reach that source through prometheus, metrics-api or external`,
    );
    return undefined;
  }
  losses.addIf(
    type !== given.type,
    [...path, "type"],
    DEFINITIONS[type].importedFrom?.[given.type] ?? "",
  );
  losses.addIf(
    Boolean(given.metricType),
    [...path, "metricType"],
    "has no meaning for Jobs, and is left out",
  );
  const trigger = { type, name: given.name || undefined, metadata: given.metadata };
  const result = given.authenticationRef
    ? authenticate(trigger, given.authenticationRef, source, losses)
    : trigger;
  return "path" in result ? result : withoutIgnored(result, path, losses);
}
