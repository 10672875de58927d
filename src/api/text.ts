/** Wording shared by messages. */
import { distance } from "fastest-levenshtein";

export function truncate(text: string, maxLength: number): string {
  if (text.length <= maxLength) return text;
  // The API server would replace half a surrogate pair, and the text would never compare equal.
  return `${text.slice(0, maxLength - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** A user's text inside a message: quoted, escaped and of bounded length. */
export function quote(text: string): string {
  return JSON.stringify(truncate(text, 80));
}

/** The candidate that `word` is probably a misspelling of. */
export function closest(word: string, candidates: Iterable<string>): string | undefined {
  if (word.length > 200) return undefined;
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(word.length / 3)) + 1;
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - word.length) >= bestDistance) continue;
    const edits = distance(word.toLowerCase(), candidate.toLowerCase());
    if (edits < bestDistance) [best, bestDistance] = [candidate, edits];
  }
  return best;
}

/** `; did you mean "x"?`, or `fallback` if nothing is close. */
export function didYouMean(word: string, candidates: Iterable<string>, fallback = ""): string {
  const match = closest(word, candidates);
  return match === undefined ? fallback : `; did you mean ${quote(match)}?`;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
