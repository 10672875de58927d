import { didYouMean, quote } from "../../api/text.ts";

function kindNamed(word: string): "Job" | "JobConfig" {
  if (/^(jobs?|tj|furikojobs?)$/i.test(word)) return "Job";
  if (/^(jobconfigs?|tjc|furikojobconfigs?)$/i.test(word)) return "JobConfig";
  throw new Error(
    `${quote(word)} is not a kind${didYouMean(word, ["jobs", "jobconfigs"], "; use jobs or jobconfigs")}`,
  );
}

/** `NAME`, or `KIND/NAME` as `-o name` prints it. */
export function parseKindAndName(text: string): { kind?: "Job" | "JobConfig"; name: string } {
  const [name = "", kind] = text.split("/").reverse();
  return { name, kind: kind === undefined ? undefined : kindNamed(kind.split(".")[0] ?? "") };
}
