/** The part of our API that Furiko v0.3.0 has. Every other field is Tenpu's own. */
import { isObject } from "./json.ts";

/** `true` is a field that Furiko has in whole. */
export interface Fields {
  readonly [name: string]: Fields | true;
}

export const FURIKO_JOB_TEMPLATE: Fields = {
  taskTemplate: true,
  parallelism: { withCount: true, withKeys: true, withMatrix: true, completionStrategy: true },
  maxAttempts: true,
  retryDelaySeconds: true,
  taskPendingTimeoutSeconds: true,
  forbidTaskForceDeletion: true,
};

export const FURIKO_JOB_CONFIG_SPEC: Fields = {
  template: { metadata: true, spec: FURIKO_JOB_TEMPLATE },
  concurrency: { policy: true, maxConcurrency: true },
  schedule: { cron: true, disabled: true, constraints: true, lastUpdated: true },
  option: true,
};

/** The paths of the fields that are set, and that Furiko lacks. */
export function ownFieldsIn(value: unknown, furikos: Fields): string[][] {
  return Object.entries(isObject(value) ? value : {}).flatMap(([name, child]) => {
    const known = Object.hasOwn(furikos, name) ? furikos[name] : undefined;
    if (known === true || child === undefined) return [];
    return known ? ownFieldsIn(child, known).map((path) => [name, ...path]) : [[name]];
  });
}
