// The requests that Furiko's CLI sends. Its Go types respell an object and drop what they do not know.
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import type { KubeClient } from "../../src/kube/client.ts";
import { API_VERSION, iso } from "./objects.ts";

export function throughGoTypes(object: any) {
  const copy = structuredClone(object);
  const { pod } = (copy.spec.template.spec ?? copy.spec.template).taskTemplate;
  pod.metadata = { ...pod.metadata, creationTimestamp: null };
  for (const container of [...pod.spec.containers, ...(pod.spec.initContainers ?? [])]) {
    container.resources ??= {};
    delete container.restartPolicy;
  }
  if (copy.kind === "JobConfig")
    copy.spec.template.metadata = { ...copy.spec.template.metadata, creationTimestamp: null };
  if (copy.spec.schedule) copy.spec.schedule.disabled ??= false;
  return copy;
}

export function furikoCli(client: KubeClient, namespace: string) {
  const update = async (resource: any, name: string, change: (spec: any) => unknown) => {
    const object = throughGoTypes(await client.get(resource, { namespace, name }));
    change(object.spec);
    return client.replace<any>(resource, object);
  };
  return {
    run: (configName: string, { optionValues, startAfter, concurrencyPolicy = "" }: any = {}) =>
      client.create<any>(JOBS, {
        apiVersion: API_VERSION,
        kind: "Job",
        metadata: { namespace, generateName: `${configName}-`, creationTimestamp: null },
        spec: {
          configName,
          optionValues,
          type: "",
          startPolicy: { concurrencyPolicy, startAfter },
        },
        status: { phase: "", state: "", condition: {}, createdTasks: 0, runningTasks: 0 },
      } as any),
    kill: (name: string, atMs = Date.now()) =>
      update(JOBS, name, (spec) => (spec.killTimestamp = iso(atMs))),
    setDisabled: (name: string, disabled: boolean) =>
      update(JOB_CONFIGS, name, (spec) => (spec.schedule.disabled = disabled)),
  };
}
