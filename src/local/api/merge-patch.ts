import { isObject, type JsonObject } from "../../api/json.ts";

/** RFC 7386. */
export function mergePatch(target: unknown, patch: unknown): unknown {
  return merge(target, patch, false);
}

/** What kubectl sends for a built-in kind. */
export function strategicMergePatch(target: unknown, patch: unknown): unknown {
  return merge(target, patch, true);
}

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

/** kubectl gives the order of each list that is to be merged, by the very key that merges it. */
function mergeList(target: unknown, patch: JsonObject, field: string): unknown[] {
  const order = listOf(patch[`$setElementOrder/${field}`]);
  const [key = "name"] = Object.keys(isObject(order[0]) ? order[0] : {});
  const idOf = (item: unknown): unknown => (isObject(item) ? item[key] : item);
  const items = new Map(listOf(target).map((item) => [idOf(item), item]));
  for (const item of listOf(patch[`$deleteFromPrimitiveList/${field}`])) items.delete(item);
  for (const item of listOf(patch[field])) {
    if (isObject(item) && item.$patch === "delete") items.delete(idOf(item));
    else items.set(idOf(item), merge(items.get(idOf(item)), item, true));
  }
  const ids = new Set([...order.map(idOf), ...items.keys()]);
  return [...ids].filter((id) => items.has(id)).map((id) => items.get(id));
}

function merge(target: unknown, patch: unknown, strategic: boolean): unknown {
  if (!isObject(patch)) return patch;
  const old = new Map(Object.entries(isObject(target) ? target : {}));
  const merged = new Map(old);
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) merged.delete(key);
    else if (!strategic || !key.startsWith("$"))
      merged.set(key, merge(old.get(key), value, strategic));
  }
  for (const key of strategic ? Object.keys(patch) : []) {
    const field = /^\$(?:setElementOrder|deleteFromPrimitiveList)\/(.+)/.exec(key)?.[1];
    if (field) merged.set(field, mergeList(old.get(field), patch, field));
  }
  const retained = strategic && Array.isArray(patch.$retainKeys) ? patch.$retainKeys : undefined;
  return Object.fromEntries([...merged].filter(([key]) => retained?.includes(key) ?? true));
}
