// The collector, when its watch of pods is behind that of Jobs.
import { expect, it, onTestFinished } from "vitest";
import { startPostgres } from "../../hack/servers/postgresql.ts";
import { collect } from "../../src/archive/collector/collector.ts";
import { storeAt } from "../../src/archive/store/store.ts";
import { ARCHIVE_DEFAULTS } from "../../src/api/archive-defaults.ts";
import { JOBS } from "../../src/api/job.ts";
import { whenAborted } from "../../src/kube/clock.ts";
import type { Transport } from "../../src/kube/transport.ts";
import { runtime } from "../support/archive.ts";
import { job, template } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal } from "../support/processes.ts";

const folder = scratchFolder();

it("keeps the log of a pod that its watch has yet to report", async () => {
  const [db, local, ending] = [
    await startPostgres(),
    await startLocal(folder),
    new AbortController(),
  ];
  const store = storeAt(db.url, 90, runtime);
  let watching = false;
  const transport: Transport = {
    async send(request, signal) {
      if (!/\/pods\?.*watch=true/.test(request.path)) return local.transport.send(request, signal);
      watching = true;
      await whenAborted(signal);
      throw signal.reason;
    },
  };
  await store.database.check();
  const collecting = collect(
    { ...ARCHIVE_DEFAULTS, store, transport, namespaces: [] },
    runtime,
    ending.signal,
  );
  onTestFinished(async () => {
    ending.abort();
    await collecting;
    store.database.close();
    await Promise.all([local.stop(), db.server.stop()]);
  });
  await eventually(() => expect(watching).toBe(true));
  const { metadata } = await local.client.create(
    JOBS,
    job("quick", { template: template(["echo", "done"]) }),
  );
  await eventually(async () =>
    expect((await local.client.get(JOBS, metadata))?.status?.archiveTime).toBeDefined(),
  );
  expect(await store.logs.summaries(metadata.uid)).toMatchObject([{ bytes: 5, final: true }]);
});
