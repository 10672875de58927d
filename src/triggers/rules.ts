/** The pieces that a definition's rules are written with. */
import { messageOf } from "../api/text.ts";
import type { Given, KeyFault } from "./keys.ts";
import { parseBoolean } from "./values.ts";

export function faultIf(wrong: boolean, key: string, message: string): KeyFault[] {
  return wrong ? [{ key, message }] : [];
}

/** For `inapplicable`. `keys` are separated by spaces, and `where` completes "it applies only". */
export function onlyIf(applies: boolean, keys: string, where: string): KeyFault[] {
  return keys.split(" ").flatMap((key) => faultIf(!applies, key, where));
}

/** Whether the key is given and passes `test`. A value that is still in its Secret may. */
export function mayBe(given: Given, key: string, test: (text: string) => boolean): boolean {
  const text = given.get(key);
  return given.has(key) && (text === undefined || test(text));
}

export function mayBeTrue(given: Given, key: string): boolean {
  return mayBe(given, key, (text) => parseBoolean(text) === true);
}

/** All the keys of one alternative, such as `"host port"`, must be given. */
export function checkRequired(given: Given, alternatives: readonly string[]): KeyFault[] {
  const lists = alternatives.map((each) => each.split(" "));
  if (lists.some((keys) => keys.every((key) => given.has(key)))) return [];
  const begun = lists.find((keys) => keys.some((key) => given.has(key))) ?? lists[0] ?? [];
  const others = lists
    .filter((keys) => keys !== begun)
    .map((keys) => `, or give ${keys.join(", ")}`);
  return begun.flatMap((key) =>
    faultIf(!given.has(key), key, `is required; add it${others.join("")}`),
  );
}

export function checkUrl(given: Given, key: string, schemes: readonly string[]): KeyFault[] {
  const text = given.get(key);
  const fine =
    text === undefined ||
    (URL.canParse(text) && schemes.includes(new URL(text).protocol.slice(0, -1)));
  return faultIf(
    !fine,
    key,
    `must be a URL that starts with ${schemes.map((each) => `${each}://`).join(" or ")}, with any special character of a password percent-encoded`,
  );
}

/** What `parse` throws for the key's value. */
export function checkParses(
  given: Given,
  key: string,
  parse: (text: string) => unknown,
): KeyFault[] {
  const text = given.get(key);
  try {
    if (text !== undefined) parse(text);
    return [];
  } catch (error) {
    return [{ key, message: messageOf(error) }];
  }
}
