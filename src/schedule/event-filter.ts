import type { EventFilter } from "../api/schedule.ts";

/** So that neither case, nor the way in which an accent is encoded, decides a match. */
function folded(text: string): string {
  return text.normalize("NFKC").toLowerCase();
}

/** An event counts if either list picks it, or there is none, and no exception does. */
export function matchesFilter(
  { summaries, categories, exceptSummaries, exceptCategories }: EventFilter,
  summary: string,
  own: readonly string[],
): boolean {
  const picks = (parts: readonly string[] = [], names: readonly string[] = []): boolean =>
    parts.some((part) => folded(summary).includes(folded(part))) ||
    names.some((name) => own.some((each) => folded(each).trim() === folded(name).trim()));
  const wanted = (summaries ?? categories) === undefined || picks(summaries, categories);
  return wanted && !picks(exceptSummaries, exceptCategories);
}
