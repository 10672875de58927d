/** The headers for a kubeconfig user's `as`, `as-uid`, `as-groups` and `as-user-extra`. */
import type { Entry } from "./kubeconfig-entry.ts";

/** The API server reads UTF-8, and Node writes one byte for each character. */
const asBytes = (text: string): string => Buffer.from(text).toString("latin1");

/** The API server undoes the percent-encoding of what a header's name cannot hold. */
const asHeaderName = (key: string): string =>
  encodeURIComponent(key).replace(/[()]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);

export function impersonationHeaders(user: Entry): Record<string, string | string[]> {
  const [name, uid, extra] = [user.text("as"), user.text("as-uid"), user.map("as-user-extra")];
  const lists: [string, string[]][] = [
    ["impersonate-uid", uid === undefined ? [] : [uid]],
    ["impersonate-group", user.texts("as-groups")],
    ...Object.keys(extra?.fields ?? {}).map((key): [string, string[]] => [
      `impersonate-extra-${asHeaderName(key)}`,
      extra?.texts(key) ?? [],
    ]),
  ];
  const given = lists.filter(([, values]) => values.length > 0);
  if (name === undefined) {
    if (given.length === 0) return {};
    throw user.error("as", "is missing; as-uid, as-groups and as-user-extra need a user to act as");
  }
  return {
    "impersonate-user": asBytes(name),
    ...Object.fromEntries(given.map(([header, values]) => [header, values.map(asBytes)])),
  };
}
