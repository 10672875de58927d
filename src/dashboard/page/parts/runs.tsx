import type { JSX } from "preact";
import type { Run } from "../../protocol.ts";
import { duration } from "../format.ts";
import { jobPath, Link } from "../route.tsx";
import { Badge } from "./status.tsx";
import { Table } from "./table.tsx";
import { None, Prose, TickTime, Took, useNow, When } from "./time.tsx";

export function Late({ ms }: { ms: number | undefined }): JSX.Element {
  return ms === undefined ? <None /> : <>{duration(ms)}</>;
}

/** The bar beside a duration is to the scale of the longest in the table. */
export function Runs({
  runs,
  withNamespace,
}: {
  runs: readonly Run[];
  withNamespace?: boolean;
}): JSX.Element {
  const nowMs = useNow();
  const tookMs = ({ startMs, endMs = nowMs }: Run): number =>
    Math.max(0, endMs - (startMs ?? endMs));
  const longestMs = Math.max(1, ...runs.map(tookMs));
  const name = (run: Run): JSX.Element => (
    <>
      <Link to={jobPath(run)}>{run.name}</Link>
      {withNamespace && <div class="sub">{run.namespace}</div>}
      {run.state.tone !== "succeeded" && (
        <div class="sub clamp">
          <Prose text={run.state.detail} />
        </div>
      )}
    </>
  );
  const took = (run: Run): JSX.Element => (
    <span class="meter">
      <Took {...run} />
      {run.startMs !== undefined && (
        <span>
          <i class={run.state.tone} style={{ width: `${(100 * tookMs(run)) / longestMs}%` }} />
        </span>
      )}
    </span>
  );
  return (
    <Table
      name="Runs"
      rows={runs}
      keyOf={jobPath}
      columns={[
        { title: "Job", kind: "wide", cell: name },
        { title: "State", cell: ({ state }) => <Badge state={state} /> },
        {
          title: "Due",
          cell: ({ tick, createdMs, type }) =>
            tick ? (
              <TickTime tick={tick} />
            ) : (
              <>
                <When ms={createdMs} />{" "}
                <small class="zone">{type === "Adhoc" ? "by hand" : type}</small>
              </>
            ),
        },
        { title: "Late by", kind: "number", cell: ({ lateMs }) => <Late ms={lateMs} /> },
        { title: "Took", cell: took },
      ]}
    />
  );
}
