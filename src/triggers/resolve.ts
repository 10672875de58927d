/** Finds parameters in a manifest, and in Secrets and ConfigMaps of its own namespace. */
import { type Container, SECRETS } from "../api/kubernetes.ts";
import { plural, quote } from "../api/text.ts";
import type { NamespaceData } from "../outbound/secrets.ts";
import { checkParameters } from "./check.ts";
import { variableOf } from "./container-env.ts";
import type { ParameterRules } from "./definition.ts";
import { keyIn } from "./keys.ts";
import { type Origin, originsOf, type ParameterFields } from "./origins.ts";
import { Parameters } from "./parameters.ts";

async function valueAt(
  origin: Origin,
  data: NamespaceData,
  container: Container | undefined,
): Promise<string> {
  if (origin.place === "metadata") return origin.text;
  if (origin.place === "secretRefs") return (await data.entry(SECRETS, origin)) ?? "";
  const value = container && (await variableOf(origin.variable, container, data));
  if (value !== undefined) return value;
  throw new Error(
    `the container has no variable ${quote(origin.variable)}; add it to its env or envFrom`,
  );
}

/** Rejects if something is missing or wrong. `…FromEnv` keys read the environment of `container`. */
export async function resolveParameters(
  definition: ParameterRules,
  fields: ParameterFields,
  data: NamespaceData,
  container?: Container,
): Promise<Parameters> {
  const [values, secrets] = [new Map<string, string>(), new Set<string>()];
  for (const [name, origins] of originsOf(definition, fields)) {
    for (const origin of origins) {
      const text = (await valueAt(origin, data, container)).trim();
      if (text === "") continue;
      values.set(name, text);
      if (origin.place !== "metadata" || keyIn(definition, name)?.secret) secrets.add(text);
      break;
    }
  }
  const faults = checkParameters(definition, values).map(
    ({ key, message }) => `${key}: ${message}`,
  );
  if (faults.length === 0) return new Parameters(definition, values, secrets);
  if (faults.length > 3)
    faults.splice(3, Infinity, `and ${plural(faults.length - 3, "more error")}`);
  throw new Error(faults.join("; "));
}
