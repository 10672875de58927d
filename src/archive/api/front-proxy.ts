/** The API server passes on a user's request with its own certificate, and names the user in headers. */
import type { IncomingMessage } from "node:http";
import { TLSSocket } from "node:tls";
import { CONFIG_MAPS } from "../../api/kubernetes.ts";
import type { KubeClient } from "../../kube/client.ts";

const PUBLISHED = { namespace: "kube-system", name: "extension-apiserver-authentication" };

export interface FrontProxy {
  /** In PEM. */
  readonly authority: string;
  /** The common names that its certificate may have. Empty allows any. */
  readonly names: readonly string[];
  readonly headers: Readonly<Record<"user" | "uid" | "group" | "extraPrefix", readonly string[]>>;
}

/** As a SubjectAccessReview takes it. */
export interface User {
  readonly user: string;
  readonly uid: string | undefined;
  readonly groups: readonly string[];
  readonly extra: Readonly<Record<string, readonly string[]>>;
}

export async function readFrontProxy(client: KubeClient): Promise<FrontProxy> {
  const { data = {} } = (await client.get(CONFIG_MAPS, PUBLISHED)) ?? {};
  const authority = data["requestheader-client-ca-file"];
  if (!authority)
    throw new Error(
      "the API server has no front-proxy authority; start it with --requestheader-client-ca-file",
    );
  const list = (key: string): string[] =>
    (JSON.parse(data[`requestheader-${key}`] || "null") as string[] | null) ?? [];
  const headers = (key: string): string[] => list(key).map((name) => name.toLowerCase());
  return {
    authority,
    names: list("allowed-names"),
    headers: {
      user: headers("username-headers"),
      uid: headers("uid-headers"),
      group: headers("group-headers"),
      extraPrefix: headers("extra-headers-prefix"),
    },
  };
}

function unescaped(key: string): string {
  try {
    return decodeURIComponent(key);
  } catch {
    return key;
  }
}

/** Undefined unless the request comes from the API server. The socket has checked the authority. */
export function userOf(
  { socket, headersDistinct }: IncomingMessage,
  { names, headers }: FrontProxy,
): User | undefined {
  if (!(socket instanceof TLSSocket)) return undefined;
  // A resumed session counts as authorized even where no certificate was ever shown.
  const subject = (socket.getPeerCertificate() as { subject?: { CN?: unknown } } | null)?.subject;
  if (
    !socket.authorized ||
    !subject ||
    (names.length > 0 && !names.some((name) => name === subject.CN))
  )
    return undefined;
  // Node reads a header as Latin-1, and Kubernetes writes it as UTF-8.
  const valuesOf = (keys: readonly string[]): string[] =>
    keys
      .flatMap((key) => headersDistinct[key] ?? [])
      .map((value) => Buffer.from(value, "latin1").toString());
  const extra = Object.keys(headersDistinct).flatMap((key) =>
    headers.extraPrefix
      .filter((prefix) => key.startsWith(prefix))
      .map((prefix) => [unescaped(key.slice(prefix.length)), valuesOf([key])] as const),
  );
  const [user = ""] = valuesOf(headers.user);
  return {
    user,
    uid: valuesOf(headers.uid)[0],
    groups: valuesOf(headers.group),
    extra: Object.fromEntries(extra),
  };
}
