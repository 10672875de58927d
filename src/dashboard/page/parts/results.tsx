/** What a JobConfig's page says of Jobs that are gone, and of who is told of its Jobs. */
import type { JSX } from "preact";
import type { EarlierResult, NotifierRow } from "../../protocol.ts";
import { duration } from "../format.ts";
import { Card } from "./panels.tsx";
import { Badge } from "./status.tsx";
import { Table } from "./table.tsx";
import { None, TickTime } from "./time.tsx";

export function EarlierResults({ results }: { results: readonly EarlierResult[] }): JSX.Element {
  return (
    <Card title="Results of Jobs that are gone">
      <Table
        name="Results of Jobs that are gone"
        rows={results}
        keyOf={({ name, tick }) => `${name} ${tick.ms}`}
        columns={[
          {
            title: "Job",
            kind: "wide",
            cell: ({ name, state }) => (
              <>
                {name}
                <div class="sub">{state.detail}</div>
              </>
            ),
          },
          { title: "State", cell: ({ state }) => <Badge state={state} /> },
          { title: "Due", cell: ({ tick }) => <TickTime tick={tick} /> },
          {
            title: "Took",
            kind: "number",
            cell: ({ tookMs }) => (tookMs === undefined ? <None /> : duration(tookMs)),
          },
        ]}
      />
    </Card>
  );
}

export function Notifiers({ notifiers }: { notifiers: readonly NotifierRow[] }): JSX.Element {
  return (
    <Card title="Notifiers">
      {notifiers.length > 0 ? (
        <ul class="list">
          {notifiers.map(({ name, type, events, state, backlog }) => (
            <li key={name}>
              <p class="spread">
                <span>
                  <strong>{name}</strong> <small>{type}</small>
                </span>
                <Badge state={state} />
              </p>
              <p class="sub">{events.join(", ")}</p>
              {state.detail && <p class="sub">{state.detail}</p>}
              {backlog > 0 && <p class="sub">Waiting to be delivered: {backlog}</p>}
            </li>
          ))}
        </ul>
      ) : (
        <p class="empty">No Notifier selects it, so none tells of its failures.</p>
      )}
    </Card>
  );
}
