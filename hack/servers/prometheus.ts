import { join } from "node:path";
import { freePorts } from "../cluster/daemon.ts";
import { requireProgram, Server } from "./server.ts";

/** The bcrypt hash of "s3cret-for-tests". */
const PASSWORD_HASH = "$2b$04$abcdefghijklmnopqrstuunB1GY0OQltJ/RnralrWsObxSKZ7z0ES";

/** Behind TLS, for the user "tenpu". It scrapes only `target`, a `host:port`. */
export async function startPrometheus(
  target?: string,
  job = "test",
): Promise<{ server: Server; port: number }> {
  const [program, [port = 0]] = [requireProgram("prometheus", "prometheus"), await freePorts(1)];
  const server = Server.create();
  const { cert, key } = await server.makeCertificate();
  const web = {
    tls_server_config: { cert_file: cert, key_file: key },
    basic_auth_users: { tenpu: PASSWORD_HASH },
  };
  const scrape = {
    job_name: job,
    honor_labels: true,
    scrape_interval: "1s",
    static_configs: [{ targets: [target] }],
  };
  const config = { scrape_configs: target ? [scrape] : [] };
  const argv = [
    program,
    `--config.file=${server.file("prometheus.yaml", JSON.stringify(config))}`,
    `--web.config.file=${server.file("web.yaml", JSON.stringify(web))}`,
    `--web.listen-address=${server.address}:${port}`,
    `--storage.tsdb.path=${join(server.folder, "data")}`,
  ];
  await server.launch(argv, "ready to receive web requests", []);
  return { server, port };
}
