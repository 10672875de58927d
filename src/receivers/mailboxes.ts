/** The addresses of `from` and `to`. */
import { parseList } from "../triggers/values.ts";

export interface Mailbox {
  readonly name: string;
  readonly address: string;
}

/** RFC 5321 has a server take at least this many recipients. */
const MAX_MAILBOXES = 100;
const ADDRESS = /^[\w.!#$%&'*+/=?^`{|}~-]{1,64}@[\p{L}\d-]{1,63}(\.[\p{L}\d-]{1,63}){0,10}$/u;

/** Throws, without quoting it, if one is malformed. */
export function parseMailboxes(text: string): [Mailbox, ...Mailbox[]] {
  const [first, ...rest] = parseList(text).map((item): Mailbox => {
    const [, name = "", address = item] = /^"?([^<>"\p{Cc}]*)"? ?<(.*)>$/u.exec(item) ?? [];
    return { name: name.trim(), address };
  });
  if (!first || [first, ...rest].some(({ address }) => !ADDRESS.test(address)))
    throw new Error(
      "must be written as ops@example.com or Ops <ops@example.com>, with commas only between addresses",
    );
  if (rest.length >= MAX_MAILBOXES)
    throw new Error(`has more than ${MAX_MAILBOXES} addresses; use a mailing list`);
  return [first, ...rest];
}
