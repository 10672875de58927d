/** Finds hosts in a ScaledJob's triggers that mean something only in one namespace. */
import { type Finding, when } from "../../admission/findings.ts";
import type { JobConfig } from "../../api/job-config.ts";
import { type JsonObject, valueAt } from "../../api/json.ts";
import type { Draft, PodSpec } from "../../api/kubernetes.ts";
import { quote } from "../../api/text.ts";

const ADDRESS_KEY = /^(host|address|serverAddress|scalerAddress|url|connection)(FromEnv)?$/;

interface Spec {
  readonly triggers?: readonly { readonly metadata?: Record<string, string | null> | null }[];
  readonly envSourceContainerName?: string | null;
  readonly jobTargetRef: { readonly template: { readonly spec: PodSpec } };
}

/** Of a URL, of `host:port`, or of PostgreSQL's `key=value` pairs. */
function hostIn(address: string): string | undefined {
  const bare = address.replace(/^[a-z]+:\/{2,3}([^/]*@)?/i, "");
  return (/(?:^|\s)host\s*=\s*'?([^\s']+)/.exec(address) ??
    /^([^:/?\s]+)(?:[:/?]|$)/.exec(bare))?.[1];
}

function literalEnv({ jobTargetRef, envSourceContainerName: wanted }: Spec, name: string): string {
  const container = jobTargetRef.template.spec.containers.find(
    (each) => !wanted || each.name === wanted,
  );
  return container?.env?.findLast((each) => each.name === name)?.value ?? "";
}

/** A key that the import has left out needs no mending. */
export function checkShortHosts(source: JsonObject, config: Draft<JobConfig>): Finding[] {
  const kept = config.spec.scale?.triggers;
  if (!kept) return [];
  const spec = source.spec as Spec;
  const namespace = (valueAt(source, ["metadata", "namespace"]) as string | null) || "NAMESPACE";
  return (spec.triggers ?? []).flatMap(({ metadata }, i) =>
    Object.entries(metadata ?? {}).flatMap(([key, value]) => {
      if (!value || !ADDRESS_KEY.test(key)) return [];
      if (!kept.some((trigger) => trigger.metadata?.[key] === value)) return [];
      const host = hostIn(key.endsWith("FromEnv") ? literalEnv(spec, value) : value) ?? "";
      return when(
        /^[a-z][a-z0-9-]*$/i.test(host) && host !== "localhost",
        ["spec", "triggers", i, "metadata", key],
        `the short host name ${quote(host)} is looked up in the namespace of Tenpu's operator; write it in full, as in ${quote(`${host}.${namespace}.svc`)}`,
      );
    }),
  );
}
