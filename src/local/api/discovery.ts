/** The documents from which kubectl learns what the server has. */
import { openApiSchemaOf } from "../../api/crd.ts";
import { groupOf, type Kind, KINDS } from "./catalog.ts";

export interface ApiGroup {
  readonly name: string;
  readonly preferredVersion: { readonly groupVersion: string };
}

const VERBS = ["create", "delete", "get", "list", "patch", "update", "watch"];
const API_VERSIONS = [...new Set(KINDS.map(({ apiVersion }) => apiVersion))];

const rootOf = (apiVersion: string): string =>
  apiVersion === "v1" ? "api/v1" : `apis/${apiVersion}`;
const versionOf = (apiVersion: string): string => apiVersion.slice(apiVersion.indexOf("/") + 1);

function resourceList(groupVersion: string, kinds: readonly Kind[]): object {
  const resources = kinds.map(({ plural: name, kind, namespaced, shortNames, custom }) => {
    const categories = custom && ["tenpu"];
    return {
      name,
      singularName: kind.toLowerCase(),
      kind,
      namespaced,
      shortNames,
      categories,
      verbs: VERBS,
    };
  });
  return { kind: "APIResourceList", apiVersion: "v1", groupVersion, resources };
}

/** Enough for `kubectl explain`, and to tell `kubectl apply` that the server checks fields itself. */
function openApi(apiVersion: string, kinds: readonly Kind[]): object {
  const gvk = (kind: Kind): object => ({
    group: groupOf(kind),
    version: versionOf(apiVersion),
    kind: kind.kind,
  });
  const paths = kinds.map((kind) => {
    const parameters = [{ name: "fieldValidation", in: "query", schema: { type: "string" } }];
    const requestBody = { content: { "application/merge-patch+json": {} } };
    const patch = { parameters, requestBody, "x-kubernetes-group-version-kind": gvk(kind) };
    const scope = kind.namespaced ? "/namespaces/{namespace}" : "";
    return [`/${rootOf(apiVersion)}${scope}/${kind.plural}/{name}`, { patch }] as const;
  });
  const schemas = kinds.map((kind) => {
    const schema = kind.custom ? openApiSchemaOf(kind.custom) : { type: "object" };
    return [kind.kind, { ...schema, "x-kubernetes-group-version-kind": [gvk(kind)] }] as const;
  });
  const info = { title: "tenpu local", version: "v1" };
  return {
    openapi: "3.0.0",
    info,
    paths: Object.fromEntries(paths),
    components: { schemas: Object.fromEntries(schemas) },
  };
}

export function discoveryDocument(
  path: string,
  others: readonly ApiGroup[] = [],
): object | undefined {
  if (path === "/api") return { kind: "APIVersions", versions: ["v1"] };
  if (path === "/version") return { major: "1", minor: "37", gitVersion: "v1.37.0-tenpu.local" };
  if (path === "/apis") {
    const groups = API_VERSIONS.filter((each) => each !== "v1").map((groupVersion) => {
      const version = { groupVersion, version: versionOf(groupVersion) };
      return { name: groupVersion.split("/")[0], versions: [version], preferredVersion: version };
    });
    return { kind: "APIGroupList", apiVersion: "v1", groups: [...groups, ...others] };
  }
  if (path === "/openapi/v3") {
    const all = [
      ...API_VERSIONS,
      ...others.map(({ preferredVersion }) => preferredVersion.groupVersion),
    ];
    const entries = all
      .map(rootOf)
      .map((root) => [root, { serverRelativeURL: `/openapi/v3/${root}` }] as const);
    return { paths: Object.fromEntries(entries) };
  }
  const apiVersion = API_VERSIONS.find(
    (each) => path.replace("/openapi/v3", "") === `/${rootOf(each)}`,
  );
  const kinds = KINDS.filter((kind) => kind.apiVersion === apiVersion);
  if (apiVersion === undefined) return undefined;
  return path.startsWith("/openapi") ? openApi(apiVersion, kinds) : resourceList(apiVersion, kinds);
}
