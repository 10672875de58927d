/** The kinds of object that the embedded API server keeps. */
import { type Column, CUSTOM_RESOURCES, type CustomResource } from "../../api/crd.ts";
import {
  CONFIG_MAPS,
  EVENTS,
  LEASES,
  NAMESPACES,
  PODS,
  type Resource,
  SECRETS,
} from "../../api/kubernetes.ts";

export interface Kind extends Resource {
  readonly namespaced: boolean;
  /** Whether `status` is written only through its own subresource. */
  readonly hasStatus: boolean;
  readonly shortNames: readonly string[];
  readonly columns: readonly Column[];
  readonly custom?: CustomResource;
  /** It is stored so that a manifest applies as a whole, and has no effect. */
  readonly inert?: true;
}

function builtIn(
  resource: Resource,
  shortNames: string[],
  columns: Record<string, string> = {},
): Kind {
  return {
    ...resource,
    shortNames,
    namespaced: resource.kind !== "Namespace",
    hasStatus: resource === PODS,
    columns: [
      ...Object.entries(columns).map(([name, jsonPath]): Column => ({
        name,
        jsonPath,
        type: "string",
      })),
      { name: "Age", type: "date", jsonPath: ".metadata.creationTimestamp" },
    ],
  };
}

function inert(apiVersion: string, kind: string, ...shortNames: string[]): Kind {
  const plural = `${kind.toLowerCase().replace(/y$/, "ie")}s`;
  const namespaced = !kind.startsWith("Cluster");
  return { ...builtIn({ apiVersion, kind, plural }, shortNames), namespaced, inert: true };
}

export const KINDS: readonly Kind[] = [
  builtIn(NAMESPACES, ["ns"]),
  builtIn(PODS, ["po"], { Status: ".status.phase" }),
  builtIn(EVENTS, ["ev"], {
    Type: ".type",
    Reason: ".reason",
    Object: ".involvedObject.name",
    Message: ".message",
  }),
  builtIn(CONFIG_MAPS, ["cm"]),
  builtIn(SECRETS, []),
  builtIn(LEASES, [], { Holder: ".spec.holderIdentity" }),
  inert("v1", "ServiceAccount", "sa"),
  inert("v1", "Service", "svc"),
  inert("v1", "PersistentVolumeClaim", "pvc"),
  inert("v1", "ResourceQuota", "quota"),
  inert("v1", "LimitRange", "limits"),
  inert("networking.k8s.io/v1", "NetworkPolicy", "netpol"),
  ...["Role", "RoleBinding", "ClusterRole", "ClusterRoleBinding"].map((kind) =>
    inert("rbac.authorization.k8s.io/v1", kind),
  ),
  ...CUSTOM_RESOURCES.map((custom): Kind => {
    const { resource, shortNames, columns } = custom;
    return { ...resource, shortNames, columns, custom, namespaced: true, hasStatus: true };
  }),
];

export function findKind(apiVersion: unknown, kind: unknown): Kind | undefined {
  return KINDS.find((each) => each.apiVersion === apiVersion && each.kind === kind);
}

export function groupOf({ apiVersion }: Resource): string {
  return apiVersion.includes("/") ? apiVersion.slice(0, apiVersion.indexOf("/")) : "";
}

export function kindOf({ apiVersion, kind }: Resource): Kind {
  const found = findKind(apiVersion, kind);
  if (!found) throw new Error(`the embedded API server keeps no ${kind}`);
  return found;
}
