/** What the importers have in common. */
import { createHash } from "node:crypto";
import type { z } from "zod";
import { type Finding, type Path, when } from "../../admission/findings.ts";
import { checkShape } from "../../admission/shape.ts";
import type { JobConfig } from "../../api/job-config.ts";
import type { Draft, DraftMeta } from "../../api/kubernetes.ts";
import { LIMITS } from "../../api/limits.ts";
import { quote } from "../../api/text.ts";

/** Paths are those of the source object. */
export interface Conversion {
  /** Absent if there are errors. */
  readonly config?: Draft<JobConfig>;
  readonly errors: readonly Finding[];
  /** Behaviour that the JobConfig does not keep. */
  readonly losses: readonly Finding[];
  /** Where fields have gone. What lies under a field goes with it, unless it has a move of its own. */
  readonly moves?: readonly Move[];
}

export interface Move {
  readonly from: Path;
  readonly to: Path;
}

/** For fields that are written with dots, under the two parents. */
export function movesOf(from: Path, to: Path, fields: Record<string, string>): Move[] {
  const steps = (field: string): string[] => field.split(".").filter(Boolean);
  return Object.entries(fields).map(([source, target]) => ({
    from: [...from, ...steps(source)],
    to: [...to, ...steps(target)],
  }));
}

export class Losses {
  readonly all: Finding[] = [];

  add(path: Path, message: string): void {
    this.all.push({ path, message });
  }

  addIf(lost: boolean, path: Path, message: string): void {
    this.all.push(...when(lost, path, message));
  }
}

/** A field that is like no known one may be of a later version, and so is a loss and not a mistake. */
export function checkSource(schema: z.ZodType, object: unknown, losses: Losses): Finding[] {
  return checkShape(schema, object).filter(({ path, message }) => {
    const foreign = message.startsWith("is not a known field; remove it");
    losses.addIf(foreign, path, "is not a field that Tenpu knows, and is left out");
    return !foreign;
  });
}

/** What a server, or a tool that owns the source object, has put there. */
const BOOKKEEPING =
  /^(kubectl\.kubernetes\.io\/last-applied-configuration$|meta\.helm\.sh\/|argocd\.argoproj\.io\/tracking-id$|tenpu\.dev\/)/;

export function keptEntries(
  entries: Record<string, string> = {},
  dropped: readonly string[] = [],
): Record<string, string> | undefined {
  const kept = Object.entries(entries).filter(
    ([key]) => !BOOKKEEPING.test(key) && !dropped.includes(key),
  );
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

export function convertMetadata(
  { name = "", namespace, labels, annotations, ownerReferences = [] }: DraftMeta,
  losses: Losses,
  dropped: readonly string[] = [],
): DraftMeta {
  const { max } = LIMITS.jobConfigName;
  const short =
    name.length > max
      ? `${name.slice(0, max - 7).replace(/[.-]+$/, "")}-${createHash("sha256").update(name).digest("hex").slice(0, 6)}`
      : name;
  losses.addIf(
    short !== name,
    ["metadata", "name"],
    `is longer than ${max} characters, so the JobConfig is named ${quote(short)}`,
  );
  losses.addIf(
    ownerReferences.length > 0,
    ["metadata", "ownerReferences"],
    "are left out; the owner may make this object again, so turn that off there",
  );
  return {
    name: short,
    namespace: namespace || undefined,
    labels: keptEntries(labels),
    annotations: keptEntries(annotations, dropped),
  };
}
