import { plural, truncate } from "../api/text.ts";

export type Path = readonly (string | number)[];

/** Something wrong or doubtful about one field. The message says how to mend it. */
export interface Finding {
  readonly path: Path;
  readonly message: string;
}

export interface Findings {
  readonly errors: Finding[];
  readonly warnings: Finding[];
}

export function formatPath(path: Path): string {
  return path
    .map((step) => {
      if (typeof step === "number") return `[${step}]`;
      return /^\w+$/.test(step) ? `.${step}` : `[${JSON.stringify(truncate(step, 80))}]`;
    })
    .join("")
    .replace(/^\./, "");
}

export function formatFinding({ path, message }: Finding): string {
  return path.length === 0 ? message : `${formatPath(path)}: ${message}`;
}

/** The first few findings on one line, for a status or an Event. */
export function summarize(findings: readonly Finding[]): string {
  const rest = findings.length > 3 ? [`and ${plural(findings.length - 3, "more error")}`] : [];
  return [...findings.slice(0, 3).map(formatFinding), ...rest].join("; ");
}

export function under(parent: Path, findings: readonly Finding[]): Finding[] {
  return findings.map(({ path, message }) => ({ path: [...parent, ...path], message }));
}

/** One finding if `wrong`, else none, so that rules can be listed. */
export function when(wrong: boolean, path: Path, message: string): Finding[] {
  return wrong ? [{ path, message }] : [];
}

/** The positions of the values that an earlier one equals. */
export function repeatsIn(values: readonly string[]): number[] {
  const seen = new Set<string>();
  return values.flatMap((value, i) => (seen.size === seen.add(value).size ? [i] : []));
}
