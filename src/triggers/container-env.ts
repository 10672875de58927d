/** A variable of a container, as the kubelet would set it. */
import { CONFIG_MAPS, type Container, SECRETS } from "../api/kubernetes.ts";
import type { NamespaceData } from "../outbound/secrets.ts";

const MAX_VARIABLE_LENGTH = 131_072;

export function variableOf(
  wanted: string,
  { env = [], envFrom = [] }: Container,
  data: NamespaceData,
): Promise<string | undefined> {
  /** By position in `env`. Without it, variables that each name the last twice would take for ever. */
  const expanded = new Map<number, string>();

  async function valueBefore(position: number, name: string): Promise<string | undefined> {
    const index = env.slice(0, position).findLastIndex((item) => item.name === name);
    const { value, valueFrom: { secretKeyRef, configMapKeyRef } = {} } = env[index] ?? {};
    const reference = secretKeyRef ?? configMapKeyRef;
    if (reference) return data.entry(secretKeyRef ? SECRETS : CONFIG_MAPS, reference);
    if (value !== undefined) {
      expanded.set(index, expanded.get(index) ?? (await expand(value, index)));
      return expanded.get(index);
    }
    for (const { prefix = "", secretRef, configMapRef } of envFrom.toReversed()) {
      const source = secretRef ?? configMapRef;
      if (!source || !name.startsWith(prefix)) continue;
      const entries = await data.entries(secretRef ? SECRETS : CONFIG_MAPS, source);
      const found = entries?.get(name.slice(prefix.length));
      if (found !== undefined) return found;
    }
    return undefined;
  }

  async function expand(text: string, position: number): Promise<string> {
    let result = "";
    for (const piece of text.split(/(\$\$|\$\([^()]*\))/)) {
      const name = /^\$\((.*)\)$/.exec(piece)?.[1];
      result += piece === "$$" ? "$" : ((name && (await valueBefore(position, name))) ?? piece);
      if (result.length > MAX_VARIABLE_LENGTH)
        throw new Error(`a variable grows past ${MAX_VARIABLE_LENGTH} characters; shorten it`);
    }
    return result;
  }

  return valueBefore(env.length, wanted);
}
