/** What each type of trigger declares. Admission, the import and the docs all work from it. */
import type { Driver } from "./driver.ts";

/** `env` is a key of `metadata` that ends in `FromEnv`, and names a variable of the container. */
export type Place = "metadata" | "secretRefs" | "env";

/** One parameter, under KEDA's name for it. */
export interface Key {
  /** For the docs, in Markdown. */
  readonly meaning: string;
  /** Where it may be given, the first winning. Default: only in `metadata`. */
  readonly from?: readonly Place[];
  /** Default: any text. */
  readonly holds?:
    "number" | "positive" | "whole" | "boolean" | "duration" | "pairs" | readonly string[];
  /** What the reader gets if it is not given. */
  readonly default?: string;
  /** Another key that must be given with it. */
  readonly requires?: string;
  /** A credential, which does not belong in a manifest. */
  readonly secret?: true;
}

export type Keys = Readonly<Record<string, Key>>;

/** The parameters that are given. The value is undefined for one whose Secret has not been read. */
export type Given = ReadonlyMap<string, string | undefined>;

export interface KeyFault {
  readonly key: string;
  /** It never quotes a value that may come from a Secret. */
  readonly message: string;
}

export interface TriggerDefinition {
  readonly keys: Keys;
  /** Each entry lists alternatives, and all the keys of one must be given: `["address", "host port"]`. */
  readonly required: readonly (readonly string[])[];
  /** Other keys are passed on to the source. */
  readonly acceptsAnyKey?: true;
  /** Other types of KEDA's that the import turns into this one, with what changes. */
  readonly importedFrom?: Readonly<Record<string, string>>;
  /** Types that name the same group share connections. Default: the type. */
  readonly connectionGroup?: string;
  /** Faults that stop the JobConfig. Checked at admission, and at each poll with the Secrets read. */
  readonly check?: (given: Given) => KeyFault[];
  /** Faults that are checked only when a JobConfig is applied, so that one already stored runs on. */
  readonly checkOnApply?: (given: Given) => KeyFault[];
  /** The keys that would have no effect beside the others, each with where it does apply. */
  readonly inapplicable?: (given: Given) => KeyFault[];
  /** The reader, with its libraries, costs nothing until a trigger of this type is polled. */
  readonly load: () => Promise<{ read: Driver }>;
}

/** Safe for a name such as `constructor`. */
export function keyIn({ keys }: TriggerDefinition, name: string): Key | undefined {
  return Object.hasOwn(keys, name) ? keys[name] : undefined;
}

export function placesOf(key: Key): readonly Place[] {
  return key.from ?? ["metadata"];
}
