/** Searches, orders and pages JobConfigs, so that the page gets the same few however many there are. */
import type { JobConfig } from "../../api/job-config.ts";
import type { KubeObject } from "../../api/kubernetes.ts";
import { problemOf } from "../cluster-cache.ts";
import type { Content } from "../feed.ts";
import type { Listing, Show, State } from "../protocol.ts";
import type { Scope } from "../scope.ts";
import { healthOf } from "../../manage/health.ts";

const PAGE_SIZE = 50;

export interface Entry {
  readonly config: JobConfig;
  readonly health: State;
}

const RANKS: Partial<Record<State["tone"], number>> = { failed: 0, warning: 1, off: 3 };
const rankOf = ({ health }: Entry): number => RANKS[health.tone] ?? 2;

const SHOWS: Record<Show, (entry: Entry) => boolean> = {
  attention: (entry) => rankOf(entry) < 2,
  running: ({ config }) => (config.status?.active ?? 0) > 0,
  off: ({ health }) => health.tone === "off",
};

function failingFirst(a: Entry, b: Entry): number {
  const [x, y] = [a.config.metadata, b.config.metadata];
  if (rankOf(a) !== rankOf(b)) return rankOf(a) - rankOf(b);
  if (x.namespace !== y.namespace) return (x.namespace ?? "") < (y.namespace ?? "") ? -1 : 1;
  return x.name < y.name ? -1 : 1;
}

/** Every word of the search must occur in the name, the namespace or a label written as `key=value`. */
export function matcherOf(query: URLSearchParams): (object: KubeObject) => boolean {
  const words = (query.get("q") ?? "").toLowerCase().split(/\s+/).filter(Boolean).slice(0, 10);
  const wanted = query.get("namespace");
  return ({ metadata: { namespace = "", name, labels = {} } }) => {
    if (wanted && namespace !== wanted) return false;
    if (words.length === 0) return true;
    const pairs = Object.entries(labels).map(([key, value]) => `${key}=${value}`);
    const text = `${namespace}/${name} ${pairs.join(" ")}`.toLowerCase();
    return words.every((word) => text.includes(word));
  };
}

export function pageOf<T>(
  all: readonly T[],
  query: URLSearchParams,
  size = PAGE_SIZE,
): { rows: T[]; page: number; pages: number } {
  const pages = Math.max(1, Math.ceil(all.length / size));
  const page = Math.min(pages, Math.max(1, Math.floor(Number(query.get("page"))) || 1));
  return { rows: all.slice((page - 1) * size, page * size), page, pages };
}

/** What stands in for a list that cannot be shown, or not yet. */
export function placeholderFor({ configs }: Scope): Content<never> | undefined {
  const problem = problemOf(configs.failure);
  if (problem) return { problem };
  return configs.complete || !configs.values().next().done ? undefined : {};
}

export function listingOf(
  scope: Scope,
  query: URLSearchParams,
  nowMs: number,
): { listing: Listing<Entry>; all: Entry[] } {
  const configs = [...scope.configs.values()];
  const found = configs.filter(matcherOf(query)).map((config) => {
    const jobs = config.status?.active ? scope.jobsOf(config) : [];
    return { config, health: healthOf(config, jobs, nowMs) };
  });
  const show = query.get("show") ?? "";
  const all = Object.hasOwn(SHOWS, show) ? found.filter(SHOWS[show as Show]) : found;
  const count = (each: Show): number => found.filter(SHOWS[each]).length;
  const listing = {
    ...pageOf(all.sort(failingFirst), query),
    total: configs.length,
    counts: {
      all: found.length,
      attention: count("attention"),
      running: count("running"),
      off: count("off"),
    },
    namespaces: [...new Set(configs.map(({ metadata }) => metadata.namespace ?? ""))].sort(),
  };
  return { listing, all };
}
