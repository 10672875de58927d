/** Requests to the process that serves this page. */
import type { Ref } from "../protocol.ts";

const TOKEN_KEY = "token";

export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

async function request(
  path: string,
  init: RequestInit,
  secret = localStorage.getItem(TOKEN_KEY),
): Promise<Response> {
  const response = await fetch(`/api${path}`, {
    ...init,
    headers: { authorization: `Bearer ${secret ?? ""}` },
  });
  if (response.ok) return response;
  throw new Refusal(response.status, ((await response.json()) as { error: string }).error);
}

/** Moves the token from the address into this origin's storage. Resolves to whether there was one. */
export async function takeToken(): Promise<boolean> {
  const [, kind, secret = ""] = /^#(token|ticket)=([\w-]+)$/.exec(location.hash) ?? [];
  if (!kind) return false;
  history.replaceState(null, "", location.pathname + location.search);
  const redeem = async (): Promise<string> =>
    ((await (await request("/ticket", { method: "POST" }, secret)).json()) as { token: string })
      .token;
  const token = kind === "token" ? secret : await redeem().catch(() => undefined);
  if (token) localStorage.setItem(TOKEN_KEY, token);
  return token !== undefined;
}

/** Resolves when the answer has ended. `onText` is first called with "", when it begins. */
export async function follow(
  path: string,
  signal: AbortSignal,
  onText: (text: string) => void,
): Promise<void> {
  const { body } = await request(path, { signal });
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  onText("");
  for (let read = await reader?.read(); read && !read.done; read = await reader?.read())
    onText(read.value);
}

export interface Target extends Ref {
  readonly uid: string;
}

export async function post<Answer>(path: string, body: object): Promise<Answer> {
  const response = await request(path, { method: "POST", body: JSON.stringify(body) }).catch(
    (error: unknown) => {
      if (error instanceof Refusal && error.status !== 503) throw error;
      const cause = error instanceof Refusal ? error.message : "the tenpu command does not answer";
      throw new Error(
        `It is not known whether this was done: ${cause}. Trying again here does it at most once`,
        { cause },
      );
    },
  );
  return (await response.json()) as Answer;
}
