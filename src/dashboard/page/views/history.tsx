import type { JSX } from "preact";
import type { HistoryView } from "../../history-protocol.ts";
import type { ClusterState } from "../../protocol.ts";
import { Calendar } from "../history/calendar.tsx";
import { DurationChart } from "../history/duration-chart.tsx";
import { LogSearch } from "../history/log-search.tsx";
import { ArchiveBanner } from "../parts/archive.tsx";
import { ConfigTabs } from "../parts/config-tabs.tsx";
import { Card, Title } from "../parts/panels.tsx";
import { Screen } from "../parts/screen.tsx";

function History({ view, cluster }: { view: HistoryView; cluster: ClusterState }): JSX.Element {
  const { namespace, name, value, error } = view;
  return (
    <>
      <Title namespace={namespace} name={name} state={view.health} />
      <ConfigTabs config={view} />
      <ArchiveBanner problem={value?.archive} error={error} />
      {value && <Calendar history={value} target={view} readOnly={cluster.readOnly} />}
      {value && <DurationChart history={value} />}
      {!value && !error && (
        <Card title="Results">
          <p class="empty">Reading…</p>
        </Card>
      )}
      <LogSearch config={view} choice={cluster.choice} />
    </>
  );
}

export function HistoryPage(): JSX.Element {
  const path = location.pathname;
  return (
    <Screen<HistoryView> path={path} title={`History of ${path.split("/").at(-2) ?? ""}`}>
      {(view, cluster) => <History key={view.uid} view={view} cluster={cluster} />}
    </Screen>
  );
}
