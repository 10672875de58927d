/** The search above the overview and the timeline, and what it says when it finds nothing. */
import type { ComponentChildren, JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { commandLine } from "../../../manage/command-line.ts";
import type { ClusterState, Listing, State } from "../../protocol.ts";
import { addressWith, go, Link, useLocation } from "../route.tsx";
import { NamespaceForm, Notice } from "./notices.tsx";
import { Icon } from "./status.tsx";

const TILES: readonly [
  key: keyof Listing<unknown>["counts"],
  label: string,
  tone?: State["tone"],
][] = [
  ["all", "JobConfigs"],
  ["attention", "Need attention", "failed"],
  ["running", "Running", "running"],
  ["off", "Switched off", "off"],
];

export function turnTo(page: number): void {
  go(addressWith({ page: page > 1 ? String(page) : "" }));
}

function Search({ text }: { text: string }): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => {
    const onKey = (event: KeyboardEvent): void => {
      if (event.key !== "/" || event.target instanceof HTMLInputElement) return;
      event.preventDefault();
      input.current?.focus();
    };
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, []);
  return (
    <input
      ref={input}
      type="search"
      aria-label="Search"
      aria-keyshortcuts="/"
      placeholder="Search names and labels"
      maxLength={200}
      value={text}
      onInput={({ currentTarget }) => go(addressWith({ q: currentTarget.value }), "replaceState")}
    />
  );
}

export function Namespaces({
  names,
  chosen,
}: {
  names: readonly string[];
  chosen: string;
}): JSX.Element {
  return (
    <select
      aria-label="Namespace"
      value={chosen}
      onChange={({ currentTarget }) => go(addressWith({ namespace: currentTarget.value }))}
    >
      <option value="">All namespaces</option>
      {[...new Set([...names, chosen])].filter(Boolean).map((name) => (
        <option key={name} value={name}>
          {name}
        </option>
      ))}
    </select>
  );
}

interface FiltersProps {
  readonly title: string;
  readonly listing: Listing<unknown>;
  readonly cluster: ClusterState;
  /** More controls. */
  readonly children?: ComponentChildren;
}

export function Filters({
  title,
  listing,
  cluster: { confinedTo },
  children,
}: FiltersProps): JSX.Element {
  const query = useLocation().searchParams;
  return (
    <>
      <div class="heading">
        <div>
          <h1>{title}</h1>
          {confinedTo && <p class="sub">You may not see every namespace. This is {confinedTo}.</p>}
        </div>
        <div class="controls" role="search">
          <Search text={query.get("q") ?? ""} />
          {confinedTo ? (
            <NamespaceForm current={confinedTo} />
          ) : (
            <Namespaces names={listing.namespaces} chosen={query.get("namespace") ?? ""} />
          )}
          {children}
        </div>
      </div>
      <nav class="tiles" aria-label="Filter by state">
        {TILES.map(([key, label, tone]) => (
          <Link
            key={key}
            to={addressWith({ show: key === "all" ? "" : key })}
            aria-current={key === (query.get("show") ?? "all")}
          >
            <b>{listing.counts[key].toLocaleString()}</b>{" "}
            <span>
              {tone && listing.counts[key] > 0 && <Icon tone={tone} />}
              {label}
            </span>
          </Link>
        ))}
      </nav>
    </>
  );
}

export function NothingFound({
  total,
  cluster: { choice, confinedTo },
}: {
  total: number;
  cluster: ClusterState;
}): JSX.Element {
  const namespace = useLocation().searchParams.get("namespace") ?? confinedTo;
  return total > 0 ? (
    <Notice within title="No JobConfig matches">
      <p>
        <Link to={addressWith({ q: "", namespace: "", show: "" })}>Clear the filters</Link>
      </p>
    </Notice>
  ) : (
    <Notice within title="No JobConfigs yet">
      <p>
        Apply one with{" "}
        <code>{commandLine({ choice, namespace }, "kubectl", "apply", "-f", "FILE")}</code>, and it
        appears here.
      </p>
      <p>
        To convert your CronJobs, see <code>tenpu import --help</code>.
      </p>
    </Notice>
  );
}
