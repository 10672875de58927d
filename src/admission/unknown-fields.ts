/** Works out what was meant by a field that a manifest's schema does not have in that place. */
import type * as z from "zod";
import { type JsonSchema, resolved } from "../api/json-schema.ts";
import { type JsonObject, valueAt } from "../api/json.ts";
import { closest, quote } from "../api/text.ts";
import { NO_BREAK_SPACE } from "../api/yaml.ts";
import { COUNTERPARTS } from "./field-counterparts.ts";
import { formatPath, type Path } from "./findings.ts";
import { manifestSchemaOf } from "./manifest-schema.ts";

/** A map that a manifest can have. */
interface Place {
  readonly path: Path;
  readonly fields: readonly string[];
}

const namesIn = (path: Path): string[] => path.filter((step) => typeof step === "string");
const bare = (name: string): string => name.toLowerCase().replace(/[-_ ]/g, "");

function sharedLength(a: Path, b: Path): number {
  const at = a.findIndex((step, i) => step !== b[i]);
  return at < 0 ? a.length : at;
}

/** The steps below `taskTemplate.pod`, for a path that is there. */
export function pathInPod(path: Path): Path | undefined {
  const at = path.indexOf("taskTemplate");
  return at >= 0 && path[at + 1] === "pod" ? path.slice(at + 2) : undefined;
}

/** Of a list, the item that `from` is in, or else the first. */
function placesIn(given: JsonSchema, path: Path, from: Path): Place[] {
  const { items, properties } = resolved(given);
  const isOnTheWay = sharedLength(path, from) === path.length;
  if (items) return placesIn(items, [...path, isOnTheWay ? (from[path.length] ?? 0) : 0], from);
  // What these may hold, `containers` may hold too.
  if (
    !properties ||
    (!isOnTheWay && /^(init|ephemeral)Containers$/.test(namesIn(path).at(-1) ?? ""))
  )
    return [];
  return [
    { path, fields: Object.keys(properties) },
    ...Object.entries(properties).flatMap(([name, child]) =>
      placesIn(child, [...path, name], from),
    ),
  ];
}

function describePlace(place: Path, from: Path): string {
  const inPod = pathInPod(from) && pathInPod(place);
  return inPod?.length ? `the pod's ${formatPath(inPod)}` : formatPath(place) || "the top level";
}

/** A field that starts as `name` does and is close to it, or the one that `name` is a part of. */
function misspelt(name: string, fields: readonly string[]): string | undefined {
  const word = bare(name);
  const only = (has: (field: string) => boolean): string | undefined => {
    const found = word.length < 3 ? [] : fields.filter((field) => has(bare(field)));
    return found.length === 1 ? found[0] : undefined;
  };
  const close = closest(name, fields);
  if (close && bare(close)[0] === word[0]) return close;
  return only((field) => field.startsWith(word)) ?? only((field) => field.endsWith(word));
}

export class UnknownFields {
  readonly #object: JsonObject;
  readonly #manifest: z.ZodType;
  #schema: JsonSchema | undefined;

  constructor(object: JsonObject, manifest: z.ZodType) {
    this.#object = object;
    this.#manifest = manifest;
  }

  /** The finding's message for the field at `path`, if there is a likely mend. */
  explain(path: Path): string | undefined {
    const [from, name] = [path.slice(0, -1), String(path.at(-1))];
    if (name.includes("\u00a0")) return `is not a known field; ${NO_BREAK_SPACE}`;
    const places = placesIn((this.#schema ??= manifestSchemaOf(this.#manifest)), [], from);
    const siblings =
      places.find((place) => formatPath(place.path) === formatPath(from))?.fields ?? [];
    const rename = (field: string | undefined): string | undefined =>
      field && `is not a known field; did you mean ${quote(field)}?`;
    const move = (candidates: readonly Place[]): string | undefined => {
      const place = this.#nearest(candidates, from);
      return place && `is not a known field here; move it to ${describePlace(place, from)}`;
    };
    const homes = places.filter((place) => this.#couldHold(place, name, from));
    const stepsDown = ({ path: to }: Place): number =>
      namesIn(to.slice(sharedLength(to, from))).length;
    const isBelow = ({ path: to }: Place): boolean => sharedLength(from, to) === from.length;
    return (
      rename(siblings.find((field) => bare(field) === bare(name))) ??
      move(homes.filter((place) => stepsDown(place) === 0 && !this.#has([...place.path, name]))) ??
      this.#counterpart(name, places, from) ??
      move(homes.filter((place) => stepsDown(place) === 1 && isBelow(place))) ??
      rename(misspelt(name, siblings)) ??
      move(homes) ??
      rename(closest(name, siblings))
    );
  }

  /** Kubernetes has hundreds of maps, and a short name is bound to be in one that has no bearing. */
  #couldHold({ path, fields }: Place, name: string, from: Path): boolean {
    const [inPod, shared] = [pathInPod(path), sharedLength(path, from)];
    if (!fields.includes(name) || (shared === path.length && from[shared] === name)) return false;
    if (!inPod) return !pathInPod(from) || shared === path.length || name.length > 10;
    return (
      this.#has(path) ||
      /^(metadata|spec(\.containers)?(\.\w+)?)$/.test(namesIn(inPod).join(".")) ||
      (shared === from.length && namesIn(path.slice(shared)).length === 1)
    );
  }

  /** Undefined if several are as likely. */
  #nearest(places: readonly Place[], from: Path): Path | undefined {
    const costOf = ({ path }: Place): number => {
      const shared = sharedLength(path, from);
      const steps = namesIn([...from.slice(shared), ...path.slice(shared)]).length;
      const isContainer = path.at(-2) === "containers";
      return steps - (this.#has(path) ? 0.5 : 0) - (isContainer ? 0.25 : 0);
    };
    const [first, second] = places.toSorted((a, b) => costOf(a) - costOf(b));
    return first && (!second || costOf(first) < costOf(second)) ? first.path : undefined;
  }

  #counterpart(name: string, places: readonly Place[], from: Path): string | undefined {
    const counterpart = [...COUNTERPARTS].find(([other]) => bare(other) === bare(name))?.[1];
    if (!counterpart) return undefined;
    const { field, remark } = counterpart;
    // The first is the outermost, and so ours and not a probe's or a volume's.
    const path = places
      .flatMap((place) => place.fields.map((each) => [...place.path, each]))
      .find((each) => namesIn(each).slice(-field.length).join() === field.join());
    if (!path) return undefined;
    return `is not a known field; use ${describePlace(path, from)}${remark ? `, ${remark}` : ""}`;
  }

  #has(path: Path): boolean {
    return valueAt(this.#object, path) !== undefined;
  }
}
