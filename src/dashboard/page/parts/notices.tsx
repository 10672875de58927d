/** What the page says when it has nothing to show, or cannot vouch for what it shows. */
import type { ComponentChildren, JSX } from "preact";
import { commandLine, splitAtCommand } from "../../../manage/command-line.ts";
import type { ClusterState, Problem, State } from "../../protocol.ts";
import { addressWith, go, Link } from "../route.tsx";
import type { Refusal } from "../server.ts";
import { Icon } from "./status.tsx";
import { Prose } from "./time.tsx";

interface NoticeProps {
  readonly title: string;
  readonly children: ComponentChildren;
}

export function Notice({
  title,
  children,
  within,
}: NoticeProps & { within?: boolean }): JSX.Element {
  return (
    <div class="notice">
      {within ? <h2>{title}</h2> : <h1>{title}</h1>}
      {children}
    </div>
  );
}

export function WithCommand({ line }: { line: string }): JSX.Element {
  const [words, command] = splitAtCommand(line);
  return (
    <>
      <Prose text={words} />
      {command && <code class="command">{command}</code>}
    </>
  );
}

export function Banner({ tone, title, children }: NoticeProps & Pick<State, "tone">): JSX.Element {
  return (
    <div class={`banner ${tone}`}>
      <Icon tone={tone} />
      <p>
        <strong>{title}</strong> {children}
      </p>
    </div>
  );
}

/** For a user who may not list namespaces, and so must name one. */
export function NamespaceForm({ current }: { current: string | undefined }): JSX.Element {
  const onSubmit = (event: SubmitEvent): void => {
    event.preventDefault();
    const namespace = new FormData(event.target as HTMLFormElement).get("namespace") as string;
    go(
      addressWith(
        { namespace },
        ["/timeline", "/runs"].includes(location.pathname) ? location.pathname : "/",
      ),
    );
  };
  return (
    <form class="inline" onSubmit={onSubmit}>
      <input
        key={current}
        name="namespace"
        aria-label="Namespace"
        placeholder="Namespace"
        defaultValue={current}
        required
        pattern="[a-z0-9][a-z0-9\-]*"
      />
      <button>Show</button>
    </form>
  );
}

export function ProblemNotice({
  problem: { kind, message },
  cluster,
}: {
  problem: Problem;
  cluster: ClusterState;
}): JSX.Element {
  if (kind === "forbidden")
    return (
      <Notice title="You may not see this">
        <p>{message}</p>
        <p>
          Ask for the <code>view</code> role in this namespace, or name one that you may see.
        </p>
        <NamespaceForm current={cluster.confinedTo} />
      </Notice>
    );
  if (kind === "archive")
    return (
      <Notice title="The archive cannot be read">
        <p>
          <WithCommand line={message} />
        </p>
      </Notice>
    );
  if (kind === "not-installed")
    return (
      <Notice title="Tenpu is not installed in this cluster">
        <p>
          {cluster.name} knows no JobConfigs. Install the Helm chart, or choose another cluster with{" "}
          <code>tenpu ui --context NAME</code>.
        </p>
      </Notice>
    );
  return (
    <Notice title="Not found">
      <p>{message} It may have been deleted; finished Jobs are cleaned away in time.</p>
      <p>
        <Link to="/">Back to the overview</Link>
      </p>
    </Notice>
  );
}

export function RefusalNotice({ refusal: { status, message } }: { refusal: Refusal }): JSX.Element {
  return status === 401 ? (
    <Notice title="Open the link that tenpu printed">
      <p>
        It carries a token, and each start of <code>tenpu ui</code> or <code>tenpu local</code>{" "}
        makes a new one.
      </p>
    </Notice>
  ) : (
    <Notice title="This cannot be shown">
      <p>{message}</p>
      <p>
        <Link to="/">Back to the overview</Link>
      </p>
    </Notice>
  );
}

export function ClusterBanners({
  cluster,
  silent,
}: {
  cluster: ClusterState | undefined;
  silent: boolean;
}): JSX.Element {
  if (silent)
    return (
      <Banner tone="failed" title="The tenpu command does not answer.">
        This page is no longer current. If you have stopped the command, start it again and open its
        new link.
      </Banner>
    );
  if (cluster?.lost)
    return (
      <Banner tone="failed" title="The cluster cannot be reached.">
        This is the last that was known, and the page keeps trying. The cause: {cluster.lost}
      </Banner>
    );
  return (
    <>
      {cluster?.leaderless && (
        <Banner tone="warning" title="No operator is leading.">
          Nothing starts until one does. To see why, run:{" "}
          <code class="command">
            {commandLine(
              { choice: cluster.choice, namespace: cluster.confinedTo },
              "tenpu",
              "doctor",
            )}
          </code>
        </Banner>
      )}
      {cluster?.jobsRefused && (
        <Banner tone="warning" title="Jobs are not shown.">
          {cluster.jobsRefused}
        </Banner>
      )}
    </>
  );
}
