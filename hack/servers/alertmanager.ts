import { join } from "node:path";
import { freePorts } from "../cluster/daemon.ts";
import { requireProgram, Server } from "./server.ts";

/** With clustering off. It passes each alert on to `webhookUrl` at once, if there is one. */
export async function startAlertmanager(
  webhookUrl?: string,
): Promise<{ server: Server; url: string }> {
  const program = requireProgram("prometheus-alertmanager", "prometheus-alertmanager");
  const [server, [port = 0]] = [Server.create(), await freePorts(1)];
  const config = {
    route: { receiver: "test", group_by: ["..."], group_wait: "0s", group_interval: "1s" },
    receivers: [{ name: "test", webhook_configs: webhookUrl ? [{ url: webhookUrl }] : [] }],
  };
  const argv = [
    program,
    `--config.file=${server.file("alertmanager.yaml", JSON.stringify(config))}`,
    `--web.listen-address=${server.address}:${port}`,
    `--storage.path=${join(server.folder, "data")}`,
    "--cluster.listen-address=",
  ];
  await server.launch(argv, "Listening on", []);
  return { server, url: `http://${server.address}:${port}` };
}
