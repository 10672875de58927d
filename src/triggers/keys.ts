/** How a type of trigger describes its parameters. */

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

/** Safe for a name such as `constructor`. */
export function keyIn({ keys }: { readonly keys: Keys }, name: string): Key | undefined {
  return Object.hasOwn(keys, name) ? keys[name] : undefined;
}

export function placesOf(key: Key): readonly Place[] {
  return key.from ?? ["metadata"];
}
