import { checkBuiltIn } from "../../admission/built-in.ts";
import { when } from "../../admission/findings.ts";
import { isObject } from "../../api/json.ts";
import { messageOf } from "../../api/text.ts";
import { startDashboard } from "../../dashboard/server.ts";
import { findKind } from "../../local/api/catalog.ts";
import { kubeconfigFor, LocalCluster } from "../../local/cluster.ts";
import { shellWord } from "../../manage/command-line.ts";
import { checkManifests, diagnose, inNamespace, isOurs } from "../../manifests/check.ts";
import { type Diagnostic, type Manifest, readManifests } from "../../manifests/read.ts";
import { inCluster } from "../cluster.ts";
import { FURIKO_SETTINGS, objectRef } from "../flags/parsers.ts";
import { report, say } from "../output/terminal.ts";
import { shutdownSignal } from "../shutdown.ts";
import { writeKubeconfig } from "./local/kubeconfig-file.ts";
import { consoleLogger, printLog, printRevision } from "./local/output.ts";

export interface LocalFlags {
  readonly filename?: string[];
  readonly kubeconfigOut?: string;
}

const isKept = ({ object }: Manifest): boolean =>
  findKind(object.apiVersion, object.kind) !== undefined;

/** What `checkManifests` leaves out: other kinds, and an object given twice. */
function checkForLocal(manifests: readonly Manifest[]): Diagnostic[] {
  const seen = new Map<string, Manifest>();
  return manifests.flatMap((manifest) => {
    const { object } = manifest;
    const { namespace, name } = isObject(object.metadata) ? object.metadata : {};
    const identity = JSON.stringify([object.apiVersion, object.kind, namespace, name]);
    const earlier = name === undefined ? undefined : seen.get(identity);
    seen.set(identity, manifest);
    const foreign = !isOurs(object);
    return diagnose(manifest, {
      errors: [
        ...when(
          earlier !== undefined,
          ["metadata", "name"],
          `is also in ${earlier?.file ?? ""}; keep one`,
        ),
        ...(foreign && isKept(manifest) ? checkBuiltIn(object) : []),
      ],
      warnings: when(
        foreign && !isKept(manifest),
        [],
        "is passed over, since tenpu local does not run this kind",
      ),
    });
  });
}

function applyAll(
  cluster: LocalCluster,
  manifests: readonly Manifest[],
  wanted: (kind: unknown) => boolean,
): void {
  for (const manifest of manifests.filter((each) => isKept(each) && wanted(each.object.kind))) {
    try {
      cluster.apply(manifest.object);
    } catch (error) {
      throw new Error(`${manifest.file}:${manifest.lineOf([]) ?? 1}: ${messageOf(error)}`, {
        cause: error,
      });
    }
  }
}

function introduce(kubeconfig: string, link: string): void {
  say(
    "Tenpu is running locally. Commands run directly on this computer, as you; `image` is ignored.",
  );
  say("Nothing is kept after Ctrl-C. The dashboard is at:");
  say();
  say(`  ${link}`);
  say();
  say("To use kubectl, in another terminal:");
  say();
  say(`  export KUBECONFIG=${shellWord(kubeconfig)}`);
  say("  kubectl get tenpu");
  say();
}

export async function local({ filename = [], kubeconfigOut }: LocalFlags): Promise<void> {
  const reading = await readManifests(filename, process.stdin);
  const manifests = reading.manifests.map((each) => ({
    ...each,
    object: inNamespace(each.object, "default"),
  }));
  const settingsSources = [objectRef(FURIKO_SETTINGS)];
  const options = { settingsSources, namespace: "default", nowMs: Date.now(), selfContained: true };
  if (
    report([
      ...reading.diagnostics,
      ...checkManifests(manifests, options),
      ...checkForLocal(manifests),
    ]) > 0
  ) {
    process.exitCode = 1;
    return;
  }

  const signal = shutdownSignal();
  const cluster = new LocalCluster({
    log: consoleLogger(),
    env: process.env,
    settingsSources,
    onLog: printLog,
  });
  // However this process comes to end, its children go with it.
  process.on("exit", () => void cluster.node.stop(0));
  const server = await cluster.listen();
  const kubeconfig = writeKubeconfig(kubeconfigFor(server), kubeconfigOut);
  await inCluster({ kubeconfig }, async (session) => {
    const options = { port: 0, readOnly: false, clusterName: "tenpu local" };
    introduce(kubeconfig, (await startDashboard(session, options)).link);
    cluster.registry.store.subscribe(printRevision);
    applyAll(
      cluster,
      manifests,
      (kind) => kind !== "JobConfig" && kind !== "Job" && kind !== "Pod",
    );
    const { stopped } = await cluster.operate(server, signal);
    for (const next of ["JobConfig", "Job", "Pod"])
      applyAll(cluster, manifests, (kind) => kind === next);
    await stopped;
  });
}
