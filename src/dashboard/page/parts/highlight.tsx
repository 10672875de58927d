import type { JSX } from "preact";

/** A text that is full of one letter must not become a million elements. */
const MAX_MARKS = 2000;

export function Highlight({ text, find }: { text: string; find: string }): JSX.Element {
  const [first, ...parts] = find ? text.split(find) : [text];
  return (
    <>
      {first}
      {parts.slice(0, MAX_MARKS).flatMap((part, i) => [<mark key={i}>{find}</mark>, part])}
      {["", ...parts.slice(MAX_MARKS)].join(find)}
    </>
  );
}
