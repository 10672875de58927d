import { messageOf } from "../errors.ts";

/** The escapes that `jsonb` refuses. A surrogate is escaped only when its other half is missing. */
const REFUSED_ESCAPE = /(?<!\\)(?:\\\\)*\\u(0000|d[89a-f])/;

/** The text of a payload or a result, or why `jsonb` cannot hold it. */
export function jsonOf(value: unknown): { text: string } | { fault: string } {
  try {
    // In an array, undefined becomes null.
    const text = JSON.stringify([value]).slice(1, -1);
    const [, escape] = REFUSED_ESCAPE.exec(text) ?? [];
    if (!escape) return { text };
    return { fault: `it has ${escape === "0000" ? "a NUL character" : "half a surrogate pair"}` };
  } catch (error) {
    return { fault: messageOf(error).replace(/\n.*/s, "") };
  }
}
