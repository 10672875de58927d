/** What the API server and kubectl ask before any run. None of it needs the database. */
import { type Column, openApiSchemaOf } from "../../api/crd.ts";
import { HISTORY_GROUP, RUNS, runSpecSchema, runStatusSchema } from "../../api/run.ts";

const ROOT = `/apis/${RUNS.apiVersion}`;
const VERSION = {
  groupVersion: RUNS.apiVersion,
  version: RUNS.apiVersion.slice(HISTORY_GROUP.length + 1),
};
const GVK = { group: HISTORY_GROUP, version: VERSION.version, kind: RUNS.kind };
const INFO = { title: "Tenpu's archive", version: VERSION.version };

export const API_GROUP = { name: HISTORY_GROUP, versions: [VERSION], preferredVersion: VERSION };

export const COLUMNS: readonly Column[] = [
  { name: "JobConfig", type: "string", jsonPath: ".spec.jobConfig" },
  { name: "Result", type: "string", jsonPath: ".status.result" },
  { name: "Reason", type: "string", jsonPath: ".status.reason" },
  { name: "Scheduled", type: "string", jsonPath: ".spec.scheduledTime" },
  { name: "Seconds", type: "integer", jsonPath: ".status.durationSeconds" },
  { name: "Ended", type: "date", jsonPath: ".status.finishTime" },
  { name: "Type", type: "string", jsonPath: ".spec.type", priority: 1 },
  { name: "Message", type: "string", jsonPath: ".status.message", priority: 1 },
];

/** With no verb but these, the namespace controller and the garbage collector pass it by. */
const RESOURCES = [
  {
    name: RUNS.plural,
    singularName: "run",
    kind: RUNS.kind,
    namespaced: true,
    verbs: ["get", "list"],
  },
  {
    name: `${RUNS.plural}/log`,
    singularName: "",
    kind: RUNS.kind,
    namespaced: true,
    verbs: ["get"],
  },
];

/** Enough for `kubectl explain`. */
function openApi(): object {
  const schema = openApiSchemaOf({
    description: "A Run is an ended Job, or a skipped tick, as the archive keeps it.",
    spec: runSpecSchema,
    status: runStatusSchema,
    maxNameLength: 253,
    rules: [],
  });
  const get = { responses: { 200: { description: "OK" } }, "x-kubernetes-group-version-kind": GVK };
  return {
    openapi: "3.0.0",
    info: INFO,
    paths: { [`${ROOT}/namespaces/{namespace}/${RUNS.plural}/{name}`]: { get } },
    components: {
      schemas: { [RUNS.kind]: { ...schema, "x-kubernetes-group-version-kind": [GVK] } },
    },
  };
}

export function discoveryDocument(path: string): object | undefined {
  switch (path) {
    case "/apis":
      return { kind: "APIGroupList", apiVersion: "v1", groups: [API_GROUP] };
    case `/apis/${HISTORY_GROUP}`:
      return { kind: "APIGroup", apiVersion: "v1", ...API_GROUP };
    case ROOT:
      return {
        kind: "APIResourceList",
        apiVersion: "v1",
        groupVersion: RUNS.apiVersion,
        resources: RESOURCES,
      };
    // The API server logs an error every minute for a group that lacks this.
    case "/openapi/v2":
      return { swagger: "2.0", info: INFO, paths: {} };
    case "/openapi/v3":
      return { paths: { [ROOT.slice(1)]: { serverRelativeURL: `/openapi/v3${ROOT}` } } };
    case `/openapi/v3${ROOT}`:
      return openApi();
    default:
      return undefined;
  }
}
