/** Rules for a Notifier that its schema cannot express. */
import type { NotifierSpec } from "../api/notifier.ts";
import { didYouMean, quote } from "../api/text.ts";
import { parameterFieldsOf, RECEIVERS } from "../receivers/definitions.ts";
import { checkParameters } from "../triggers/check.ts";
import { type Given, type KeyFault, keyIn, placesOf } from "../triggers/keys.ts";
import { givenIn } from "../triggers/origins.ts";
import { type Finding, formatPath, type Path, under, when } from "./findings.ts";

/** No type has nearly so many keys, so a longer list has a fault among these. */
const MAX_ENTRIES = 100;

/** Where one parameter is given. */
interface Entry {
  readonly path: Path;
  readonly key: string;
  /** Absent if it is in a Secret. */
  readonly text?: string;
}

/** An empty value counts as absent. */
function entriesOf({ url = "", metadata = {}, secretRefs = [] }: NotifierSpec): Entry[] {
  const entries: Entry[] = [
    { path: ["url"], key: "url", text: url },
    ...Object.entries(metadata).map(([key, text]) => ({ path: ["metadata", key], key, text })),
    ...secretRefs.map(({ parameter: key }, i) => ({ path: ["secretRefs", i, "parameter"], key })),
  ];
  return entries.filter(({ text }) => text?.trim() !== "").slice(0, MAX_ENTRIES);
}

/** The entries that would change nothing, though they look as if they did. */
function checkEntries({ type }: NotifierSpec, entries: readonly Entry[], given: Given): Finding[] {
  const definition = RECEIVERS[type];
  const inapplicable = definition.inapplicable?.(given) ?? [];
  const faultIn = (entry: Entry): string | undefined => {
    const { path, key, text } = entry;
    const [known, names] = [keyIn(definition, key), Object.keys(definition.keys)];
    if (!known)
      return `${quote(key)} is not a key of ${type}${didYouMean(key, names, `; remove it, or use one of ${names.join(", ")}`)}`;
    if (key === "url" && path[0] === "metadata") return "is not read here; move it to spec.url";
    if (text === undefined && !placesOf(known).includes("secretRefs"))
      return `${key} cannot come from a Secret; give it in spec.metadata`;
    const first = entries.find((each) => each.key === key) ?? entry;
    if (first !== entry)
      return `${key} is set by ${formatPath(["spec", ...first.path])} too; remove one of them`;
    const where = inapplicable.find((each) => each.key === key)?.message;
    return where && `${key} applies only ${where}; remove it, or change that`;
  };
  return entries.flatMap((entry) => {
    const fault = faultIn(entry);
    return when(fault !== undefined, entry.path, fault ?? "");
  });
}

/** A missing credential is asked for in `secretRefs`, where it belongs. */
function findingOf({ type }: NotifierSpec, entries: readonly Entry[], fault: KeyFault): Finding {
  const { key, message } = fault;
  const entry = entries.find((each) => each.key === key);
  if (entry) return { path: entry.path, message };
  if (!keyIn(RECEIVERS[type], key)?.secret)
    return { path: key === "url" ? ["url"] : ["metadata", key], message };
  const mend = `add { parameter: ${key}, name: SECRET, key: KEY }`;
  return { path: ["secretRefs"], message: `${key} is required; ${mend}` };
}

function checkKeys(spec: NotifierSpec): Finding[] {
  const [definition, entries] = [RECEIVERS[spec.type], entriesOf(spec)];
  const given = givenIn(definition, parameterFieldsOf(spec));
  return [
    ...checkEntries(spec, entries, given),
    ...checkParameters(definition, given)
      // One that is only in the wrong place has been reported.
      .filter(({ key }) => given.has(key) || !entries.some((entry) => entry.key === key))
      .map((fault) => findingOf(spec, entries, fault)),
  ];
}

function checkSelector({ selector }: NotifierSpec): Finding[] {
  return (selector?.matchExpressions ?? []).flatMap(({ operator, values = [] }, i) => {
    const listing = operator === "In" || operator === "NotIn";
    return when(
      listing !== values.length > 0,
      ["selector", "matchExpressions", i, "values"],
      listing ? `is required for ${operator}; add it` : `has no effect for ${operator}; remove it`,
    );
  });
}

export function checkNotifier(spec: NotifierSpec): Finding[] {
  const heartbeat = spec.heartbeatSeconds !== undefined && spec.type !== "ping";
  return under(
    ["spec"],
    [
      ...checkSelector(spec),
      ...checkKeys(spec),
      ...when(heartbeat, ["heartbeatSeconds"], "is only for the type ping; remove it"),
    ],
  );
}

export function adviseOnNotifier(spec: NotifierSpec): Finding[] {
  return entriesOf(spec).flatMap(({ path, key, text }) =>
    when(
      text !== undefined &&
        (keyIn(RECEIVERS[spec.type], key)?.secret ?? /:\/\/[^/@:]*:[^/@]+@/.test(text)),
      ["spec", ...path],
      "holds a credential that every reader of the Notifier can see; move it to secretRefs",
    ),
  );
}
