/** The fields of our kinds that Kustomize must know of, found in the schemas of the API and the pod. */
import { stringify } from "yaml";
import { CUSTOM_RESOURCES, openApiSchemaOf } from "../../src/api/crd.ts";
import { type JsonSchema, referenceTo, resolved } from "../../src/api/json-schema.ts";

export const KUSTOMIZE_PATH = "integrations/kustomize/fields.yaml";

interface Field {
  readonly group: string;
  readonly kind: string;
  readonly path: string;
}

/** By `KIND.GROUP`: how the paths of the fields that name such an object end. */
const REFERENCES: Record<string, RegExp> = {
  ConfigMap: /\/(configMap(Key)?(Ref)?\/name|exclude\/calendars)$/,
  Secret: /\/(\w*[sS]ecret(s|Refs?|KeyRef)?\/name|secretName)$/,
  ServiceAccount: /\/serviceAccount(Name)?$/,
  Service: /\/subdomain$/,
  Endpoints: /\/glusterfs\/endpoints$/,
  PersistentVolumeClaim: /\/claimName$/,
  PersistentVolume: /\/volumeClaimTemplate\/spec\/volumeName$/,
  "StorageClass.storage.k8s.io": /\/storageClassName$/,
  "VolumeAttributesClass.storage.k8s.io": /\/volumeAttributesClassName$/,
  "PriorityClass.scheduling.k8s.io": /\/priorityClassName$/,
  "PodGroup.scheduling.k8s.io": /\/podGroupName$/,
  "RuntimeClass.node.k8s.io": /\/runtimeClassName$/,
  "ResourceClaim.resource.k8s.io": /\/resourceClaimName$/,
  "ResourceClaimTemplate.resource.k8s.io": /\/resourceClaimTemplateName$/,
  "ClusterTrustBundle.certificates.k8s.io": /\/clusterTrustBundle\/name$/,
  "JobConfig.execution.furiko.io": /\/(configName|jobConfig)$/,
};

/** Kustomize finds the images of containers in any kind by itself. */
const IMAGES = /\/volumes\/image\/reference$/;
const VARIABLES = /(ontainers\/(args|command|env\/value|volumeMounts\/mountPath)|\/nfs\/server)$/;
/** As for a CronJob, the selectors inside the pod are left alone, since they may mean others' pods. */
const SELECTORS = /^spec\/selector\/matchLabels$/;
const templateMetadata = (part: string): RegExp => new RegExp(`/(template|pod)/metadata/${part}$`);

function pathsIn(given: JsonSchema, path: string): string[] {
  // A pod cannot be created with these.
  if (path.endsWith("/ephemeralContainers")) return [];
  const { items, properties } = resolved(
    path.endsWith("/pod/spec") ? referenceTo("PodSpec") : given,
  );
  if (items) return pathsIn(items, path);
  if (!properties) return [path];
  return Object.entries(properties).flatMap(([field, child]) => pathsIn(child, `${path}/${field}`));
}

function allFields(): Field[] {
  return CUSTOM_RESOURCES.flatMap((custom) => {
    const { apiVersion, kind } = custom.resource;
    const paths = pathsIn(openApiSchemaOf(custom).properties?.spec ?? {}, "spec");
    return paths.map((path) => ({ group: apiVersion.replace(/\/.*/, ""), kind, path }));
  });
}

/** A Job that names a JobConfig has no template, and `[]` is what stops Kustomize from making one. */
function created({ path, ...field }: Field): Field & { create: true } {
  const guarded = field.kind === "Job" ? path.replace("spec/template/", "spec/template[]/") : path;
  return { ...field, path: guarded, create: true };
}

export function kustomizeConfiguration(): string {
  const fields = allFields();
  const matching = (pattern: RegExp): Field[] => fields.filter(({ path }) => pattern.test(path));
  const templateLabels = matching(templateMetadata("labels")).map(created);
  const configuration = {
    nameReference: Object.entries(REFERENCES).map(([referred, pattern]) => {
      const [kind, ...group] = referred.split(".");
      // Without a group, the version is all that tells Kubernetes' own Service from another's.
      const type = group.length > 0 ? { group: group.join(".") } : { version: "v1" };
      return { kind, ...type, fieldSpecs: matching(pattern) };
    }),
    commonLabels: [...templateLabels, ...matching(SELECTORS)],
    templateLabels,
    commonAnnotations: matching(templateMetadata("annotations")).map(created),
    images: matching(IMAGES),
    varReference: matching(VARIABLES),
  };
  const yaml = stringify(configuration, { lineWidth: 0, aliasDuplicateObjects: false });
  return `# Generated from src/api by \`npm run generate\`.\n${yaml}`;
}
