/** A container's command line and environment, worked out as a kubelet would. */
import { valueAt } from "../../api/json.ts";
import {
  CONFIG_MAPS,
  type Container,
  type EnvVar,
  type Pod,
  SECRETS,
} from "../../api/kubernetes.ts";
import { quote } from "../../api/text.ts";
import type { Store } from "../api/store.ts";

/** The container cannot start until the user supplies something. */
export class MissingConfig extends Error {}

export interface Invocation {
  readonly argv: readonly string[];
  readonly env: Readonly<Record<string, string>>;
  readonly cwd: string | undefined;
}

interface Reference {
  readonly name: string;
  readonly optional?: boolean;
}

function expand(text: string, env: ReadonlyMap<string, string>): string {
  return text.replace(/\$\$|\$\(([^)]*)\)/g, (whole, name?: string) =>
    name === undefined ? "$" : (env.get(name) ?? whole),
  );
}

function entriesOf(
  store: Store,
  pod: Pod,
  configMap: Reference | undefined,
  secret: Reference | undefined,
): [string, string][] {
  const [resource, reference] = secret ? [SECRETS, secret] : [CONFIG_MAPS, configMap];
  if (!reference) return [];
  const object = store.get(resource, { namespace: pod.metadata.namespace, name: reference.name });
  if (!object && !reference.optional)
    throw new MissingConfig(`there is no ${resource.kind} ${quote(reference.name)}; apply it`);
  return Object.entries(object?.data ?? {}).map(([key, value]) => [
    key,
    secret ? Buffer.from(value, "base64").toString() : value,
  ]);
}

function valueFrom(
  { fieldRef, configMapKeyRef, secretKeyRef }: NonNullable<EnvVar["valueFrom"]>,
  pod: Pod,
  store: Store,
): string | undefined {
  if (fieldRef) {
    const [path = "", key] = fieldRef.fieldPath.split(/\['(.*)'\]/);
    const value = valueAt(pod, [...path.split("."), ...(key === undefined ? [] : [key])]);
    return typeof value === "string" ? value : "";
  }
  const reference = secretKeyRef ?? configMapKeyRef;
  const value = new Map(entriesOf(store, pod, configMapKeyRef, secretKeyRef)).get(
    reference?.key ?? "",
  );
  if (value !== undefined || !reference || reference.optional) return value;
  throw new MissingConfig(`${quote(reference.name)} has no key ${quote(reference.key)}; add it`);
}

/** `inherited` is the little that a process gets from this computer. Throws MissingConfig. */
export function invocationOf(
  container: Container,
  pod: Pod,
  store: Store,
  inherited: Readonly<Record<string, string>>,
): Invocation {
  const env = new Map<string, string>();
  for (const { prefix = "", configMapRef, secretRef } of container.envFrom ?? []) {
    for (const [key, value] of entriesOf(store, pod, configMapRef, secretRef))
      env.set(prefix + key, value);
  }
  for (const item of container.env ?? []) {
    const value = item.valueFrom
      ? valueFrom(item.valueFrom, pod, store)
      : expand(item.value ?? "", env);
    if (value !== undefined) env.set(item.name, value);
  }
  return {
    argv: [...(container.command ?? []), ...(container.args ?? [])].map((text) =>
      expand(text, env),
    ),
    env: {
      ...inherited,
      HOSTNAME: pod.spec.hostname ?? pod.metadata.name,
      ...Object.fromEntries(env),
    },
    cwd: container.workingDir,
  };
}
