import { startDashboard } from "../../dashboard/server.ts";
import { kubeconfigFor, LocalCluster } from "../../local/cluster.ts";
import { shellWord } from "../../manage/command-line.ts";
import { inCluster } from "../cluster.ts";
import { say } from "../output/terminal.ts";
import { shutdownSignal } from "../shutdown.ts";
import { writeKubeconfig } from "./local/kubeconfig-file.ts";
import { ManifestFiles } from "./local/manifest-files.ts";
import { AppliedManifests, checked, isWorkload, SETTINGS_SOURCES } from "./local/manifests.ts";
import { consoleLogger, note, printLog, printRevision } from "./local/output.ts";

export interface LocalFlags {
  readonly filename?: string[];
  readonly kubeconfigOut?: string;
  readonly archive?: string;
}

function introduce(kubeconfig: string, link: string, watching: boolean, archiving: boolean): void {
  say(
    "Tenpu is running locally. Commands run directly on this computer, as you; `image` is ignored.",
  );
  if (watching) say("When you save a file, it is applied again.");
  say(`${archiving ? "Only the archive" : "Nothing"} is kept after Ctrl-C. The dashboard is at:`);
  say();
  say(`  ${link}`);
  say();
  say("To use kubectl, in another terminal:");
  say();
  say(`  export KUBECONFIG=${shellWord(kubeconfig)}`);
  say("  kubectl get tenpu");
  say();
}

async function applyWhenSaved(
  files: ManifestFiles,
  applied: AppliedManifests,
  signal: AbortSignal,
): Promise<void> {
  for await (const reading of files.changes(signal)) {
    const manifests = checked(reading);
    if (manifests) applied.applyChanges(manifests);
    else note("Nothing was applied, and what runs is unchanged; mend the error and save again");
  }
}

export async function local({
  filename = [],
  kubeconfigOut,
  archive: url,
}: LocalFlags): Promise<void> {
  const files = new ManifestFiles(filename);
  const manifests = checked(await files.read());
  if (!manifests) {
    process.exitCode = 1;
    return;
  }

  const log = consoleLogger();
  const archive =
    url === undefined
      ? undefined
      : await (await import("../../local/archive.ts")).LocalArchive.open(url, log);
  const signal = shutdownSignal();
  const cluster = new LocalCluster({
    log,
    archive,
    env: process.env,
    settingsSources: SETTINGS_SOURCES,
    onLog: printLog,
  });
  // However this process comes to end, its children go with it.
  process.on("exit", () => void cluster.node.stop(0));
  const server = await cluster.listen();
  const kubeconfig = writeKubeconfig(kubeconfigFor(server), kubeconfigOut);
  await inCluster({ kubeconfig }, async (session) => {
    const options = { port: 0, readOnly: false, clusterName: "tenpu local" };
    const { link } = await startDashboard(session, options);
    introduce(kubeconfig, link, files.canChange, Boolean(archive));
    cluster.registry.store.subscribe(printRevision);
    const applied = new AppliedManifests(cluster, session.choice);
    for (const manifest of manifests.filter((each) => !isWorkload(each))) applied.apply(manifest);
    const { stopped } = await cluster.operate(server, signal);
    for (const manifest of manifests.filter(isWorkload)) applied.apply(manifest);
    await Promise.all([stopped, applyWhenSaved(files, applied, signal)]);
  });
}
