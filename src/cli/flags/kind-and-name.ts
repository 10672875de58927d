import { didYouMean, quote } from "../../api/text.ts";

type Kind = "Job" | "JobConfig" | "Run";

function kindNamed(word: string): Kind {
  if (/^(jobs?|tj|furikojobs?)$/i.test(word)) return "Job";
  if (/^(jobconfigs?|tjc|furikojobconfigs?)$/i.test(word)) return "JobConfig";
  if (/^runs?$/i.test(word)) return "Run";
  throw new Error(
    `${quote(word)} is not a kind${didYouMean(word, ["jobs", "jobconfigs", "runs"], "; use jobs, jobconfigs or runs")}`,
  );
}

/** `NAME`, or `KIND/NAME` as `-o name` prints it. */
export function parseKindAndName(text: string): { kind?: Kind; name: string } {
  const [name = "", kind] = text.split("/").reverse();
  return { name, kind: kind === undefined ? undefined : kindNamed(kind.split(".")[0] ?? "") };
}
