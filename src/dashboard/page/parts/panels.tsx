/** The sections that the pages of a JobConfig and of a Job both have. */
import type { ComponentChildren, JSX } from "preact";
import type { Explanation, EventRows, State } from "../../protocol.ts";
import { Link } from "../route.tsx";
import { WithCommand } from "./notices.tsx";
import { Badge, Icon } from "./status.tsx";
import { Prose, When } from "./time.tsx";

export function Card({
  title,
  aside,
  children,
}: {
  title: string;
  aside?: ComponentChildren;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <section class="card" aria-label={title}>
      <header>
        <h2>{title}</h2>
        {aside}
      </header>
      {children}
    </section>
  );
}

interface TitleProps {
  readonly namespace: string;
  readonly name: string;
  readonly state: State;
  readonly parent?: ComponentChildren;
  /** The actions. */
  readonly children?: ComponentChildren;
}

export function Title({ namespace, name, state, parent, children }: TitleProps): JSX.Element {
  return (
    <div class="heading">
      <div>
        <nav class="crumbs" aria-label="Breadcrumbs">
          <Link to={`/?namespace=${namespace}`}>{namespace}</Link>
          {parent}
        </nav>
        <div class="name">
          <h1>{name}</h1>
          <Badge state={state} />
        </div>
      </div>
      <div class="controls">{children}</div>
    </div>
  );
}

export function Facts({ of }: { of: Record<string, ComponentChildren> }): JSX.Element {
  const given = Object.entries(of).filter(([, value]) => value !== undefined);
  return (
    <dl class="facts card">
      {given.map(([term, value]) => (
        <div key={term}>
          <dt>{term}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

export function Why({ title, why }: { title: string; why: readonly Explanation[] }): JSX.Element {
  return (
    <Card title={title}>
      <ul class="list">
        {why.map(({ what, mend }, i) => (
          <li key={i}>
            <p>
              <Prose text={what} />
            </p>
            {mend?.split("\n").map((line, j) => (
              <p key={j} class="sub">
                <WithCommand line={line} />
              </p>
            ))}
          </li>
        ))}
      </ul>
    </Card>
  );
}

export function Events({ events, name }: { events: EventRows; name: string }): JSX.Element {
  if (typeof events !== "object" || events.length === 0) {
    const known =
      events === "forbidden"
        ? "You may not list Events in this namespace."
        : "None. Kubernetes keeps them for about an hour.";
    return (
      <Card title="Events">
        <p class="empty">{events ? known : "Reading…"}</p>
      </Card>
    );
  }
  return (
    <Card title="Events">
      <ul class="list scroll" tabIndex={0} aria-label="Events, newest first">
        {events.map(({ atMs, warning, reason, message, about, count }, i) => (
          <li key={i}>
            <p class="spread">
              <strong>
                {warning && (
                  <>
                    <Icon tone="warning" />
                    <span class="unseen">Warning:</span>{" "}
                  </>
                )}
                {reason}
                {count > 1 && ` × ${count}`}
              </strong>
              <small>
                <When ms={atMs} />
              </small>
            </p>
            <p class="sub">
              {about !== name && `${about}: `}
              {reason === "ScheduleStopped" ? (
                <WithCommand line={message} />
              ) : (
                <Prose text={message} />
              )}
            </p>
          </li>
        ))}
      </ul>
    </Card>
  );
}

export function Manifest({ yaml }: { yaml: string }): JSX.Element {
  return (
    <details class="card">
      <summary>
        <h2>Manifest</h2>
      </summary>
      <pre tabIndex={0}>{yaml}</pre>
    </details>
  );
}
