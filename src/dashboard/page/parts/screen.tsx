/** The frame around every view. It feeds the view, or says why it cannot. */
import type { ComponentChildren, JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { ClusterState, State } from "../../protocol.ts";
import { type Feed, useFeed } from "../feed.ts";
import { LOCAL_ZONE } from "../format.ts";
import { addressWith, Link, useLocation } from "../route.tsx";
import { Refusal } from "../server.ts";
import { ClusterBanners, Notice, ProblemNotice, RefusalNotice } from "./notices.tsx";
import { Badge } from "./status.tsx";
import { ThemeButton } from "./theme.tsx";
import { Clock } from "./time.tsx";

const TABS = { "/": "Overview", "/timeline": "Timeline", "/runs": "Runs" };

type Draw<View> = (view: View, cluster: ClusterState) => ComponentChildren;

function linkStateOf({ frame, broken }: Feed<unknown>): State {
  if (broken || frame?.cluster.lost) return { tone: "failed", label: "Offline" };
  return frame && !frame.cluster.loading
    ? { tone: "succeeded", label: "Live" }
    : { tone: "waiting", label: "Loading" };
}

function Header({ feed }: { feed: Feed<unknown> }): JSX.Element {
  const [{ pathname }, cluster] = [location, feed.frame?.cluster];
  const home =
    cluster?.confinedTo && !feed.frame?.problem ? `?namespace=${cluster.confinedTo}` : "";
  return (
    <header class="top">
      <a class="skip" href="#main">
        Skip to the content
      </a>
      <span class="brand">
        <img src="/icon.svg" alt="" />
        Tenpu
      </span>
      <nav aria-label="Views">
        {Object.entries(TABS).map(([path, label]) => (
          <Link
            key={path}
            to={pathname in TABS ? addressWith({}, path) : path + home}
            aria-current={path === pathname ? "page" : undefined}
          >
            {label}
          </Link>
        ))}
      </nav>
      <span class="cluster">
        {cluster?.name}
        {cluster?.readOnly && " · read-only"}
      </span>
      <Badge state={linkStateOf(feed)} />
      <ThemeButton />
    </header>
  );
}

function contentOf<View>({ frame, broken }: Feed<View>, draw: Draw<View>): ComponentChildren {
  if (broken instanceof Refusal) return <RefusalNotice refusal={broken} />;
  if (frame?.problem) return <ProblemNotice problem={frame.problem} cluster={frame.cluster} />;
  if (frame?.view) return draw(frame.view, frame.cluster);
  return (
    <Notice title="Waiting for the cluster">
      <p>This page fills in as soon as it answers.</p>
    </Notice>
  );
}

/** `path` is that of the feed, which gets the address's query. */
export function Screen<View>({
  path,
  title,
  children,
}: {
  path: string;
  title: string;
  children: Draw<View>;
}): JSX.Element {
  const feed = useFeed<View>(path + useLocation().search);
  const [main, cluster] = [useRef<HTMLElement>(null), feed.frame?.cluster];
  useEffect(() => {
    document.title = `${title} · Tenpu`;
    // The link that led here is gone, and the keyboard's place with it.
    if (history.state) main.current?.focus({ preventScroll: true });
  }, [title]);
  return (
    <Clock aheadMs={cluster?.aheadMs ?? 0}>
      <Header feed={feed} />
      <main id="main" ref={main} tabIndex={-1}>
        <div role="alert">
          <ClusterBanners cluster={cluster} silent={feed.broken === "silent"} />
        </div>
        {(feed.frame ?? feed.broken) && contentOf(feed, children)}
      </main>
      <footer>Times are local, in {LOCAL_ZONE}. A schedule’s own zone stands beside them.</footer>
    </Clock>
  );
}
