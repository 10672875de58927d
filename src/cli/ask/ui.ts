import { spawn } from "node:child_process";
import { delimiter, resolve } from "node:path";
import { startDashboard } from "../../dashboard/server.ts";
import { whenAborted } from "../../kube/clock.ts";
import type { ClusterChoice } from "../../manage/command-line.ts";
import { type ClusterFlags, inCluster } from "../cluster.ts";
import { remark, say } from "../output/terminal.ts";
import { shutdownSignal } from "../shutdown.ts";

export interface UiFlags extends ClusterFlags {
  readonly port?: number;
  readonly open: boolean;
  readonly readOnly?: boolean;
}

const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: "open", win32: "explorer" };

function openBrowser(link: string): void {
  const program = process.env.BROWSER || (OPENERS[process.platform] ?? "xdg-open");
  spawn(program, [link], { stdio: "ignore", detached: true })
    .on("error", () => remark("No browser could be started, so open the link yourself."))
    .unref();
}

/** The page's commands are pasted into another terminal, whose KUBECONFIG may differ. */
function withVariable(choice: ClusterChoice = {}): ClusterChoice {
  const files = (process.env.KUBECONFIG ?? "")
    .split(delimiter)
    .filter(Boolean)
    .map((file) => resolve(file));
  if (choice.kubeconfig || !choice.context || files.length === 0) return choice;
  return { ...choice, [files.length === 1 ? "kubeconfig" : "variable"]: files.join(delimiter) };
}

export async function ui(flags: UiFlags): Promise<void> {
  const { port = 0, readOnly = false, namespace } = flags;
  const stop = shutdownSignal();
  const { stopped } = await inCluster(flags, async (session, server) => {
    const clusterName = flags.context ?? new URL(server).host;
    const dashboard = await startDashboard(
      { ...session, choice: withVariable(session.choice) },
      { port, readOnly, clusterName, namespace },
    );
    say(dashboard.link);
    remark(
      `Whoever has this link ${readOnly ? "sees what you see" : "acts as you"} in ${clusterName}, until you press Ctrl-C.`,
    );
    if (flags.open) openBrowser(dashboard.oneTimeLink());
    await whenAborted(stop);
    return dashboard;
  });
  await stopped;
}
