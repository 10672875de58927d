/** The chart, installed by Helm where there is no node: its container runs as a local process. */
import { join } from "node:path";
import { binary } from "./binaries.ts";
import type { ControlPlane } from "./control-plane.ts";
import { type Daemon, freePorts, run } from "./daemon.ts";
import { imageNode, LIMIT_MIB } from "./image-node.ts";

const ROOT = join(import.meta.dirname, "../..");
const HOME = "--namespace=tenpu-system";

/** `values` is for --set. */
export async function installChart(
  plane: ControlPlane,
  values: readonly string[],
  ...flags: string[]
): Promise<void> {
  const helm = [binary("helm"), "--kubeconfig", plane.kubeconfig, HOME];
  const install = ["install", "tenpu", join(ROOT, "charts/tenpu"), "--create-namespace"];
  await run([...helm, ...install, "--set", values.join(","), ...flags], {
    env: { PATH: process.env.PATH, HOME: plane.folder },
  });
}

/** One replica, on the image's Node, with the chart's arguments, service account and webhook. */
export async function startRelease(
  plane: ControlPlane,
  values: readonly string[] = [],
  nodeFlags: readonly string[] = [],
): Promise<Daemon> {
  await installChart(plane, ["image.repository=localhost/none", "replicas=0", ...values]);
  const [probes = 0, webhook = 0] = await freePorts(2);
  const value = { url: `https://127.0.0.1:${webhook}/admit` };
  const patch = JSON.stringify([{ op: "replace", path: "/webhooks/0/clientConfig", value }]);
  const [args, token] = await Promise.all([
    plane.kubectl(
      "get",
      "deployment/tenpu",
      HOME,
      "-o=jsonpath={.spec.template.spec.containers[0].args}",
    ),
    plane.kubectl("create", "token", "tenpu", HOME, "--duration=24h"),
    plane.kubectl("patch", "mutatingwebhookconfiguration/tenpu", "--type=json", "--patch", patch),
  ]);
  const operator = plane.spawn("tenpu", [
    ...(await imageNode(LIMIT_MIB.operator)),
    ...nodeFlags,
    join(ROOT, "dist/cli/main.js"),
    ...(JSON.parse(args) as string[]),
    `--http-address=127.0.0.1:${probes}`,
    `--webhook-address=127.0.0.1:${webhook}`,
    `--kubeconfig=${plane.writeKubeconfig("tenpu.kubeconfig", { token: token.trim() })}`,
  ]);
  await operator.until(
    "the operator",
    async () =>
      operator.log.includes('"scheduling"') &&
      (await fetch(`http://127.0.0.1:${probes}/readyz`)).ok,
  );
  return operator;
}
