// Results on a real node. The operator is a process here, so that it can be stopped and killed.
import { join } from "node:path";
import { afterAll, beforeAll, describe } from "vitest";
import { Daemon } from "../../hack/cluster/daemon.ts";
import { NodeCluster } from "../../hack/cluster/node.ts";
import { TENPU } from "../support/processes.ts";
import { drainSuite } from "./drain-suite.ts";
import { endingsSuite } from "./endings-suite.ts";
import { notifySuite } from "./notify-suite.ts";
import { reapplySuite } from "./reapply-suite.ts";
import { stopsSuite } from "./stops-suite.ts";

let cluster: NodeCluster;
let operator: Daemon;

// Outside the node's sandbox, where a signal would reach only the program that enters it.
async function startOperator() {
  const { kubeconfig, folder } = cluster.plane;
  const argv = [...TENPU, "controller", "--kubeconfig", kubeconfig, "--lease-duration=10"];
  operator = Daemon.spawn(argv, join(folder, `operator-${Date.now()}.log`));
  await operator.until("the operator", () => operator.log.includes('"scheduling"'));
}

async function withoutOperator(meanwhile: () => Promise<unknown>, signal: any = "SIGTERM") {
  await operator.stop(signal);
  try {
    await meanwhile();
  } finally {
    await startOperator();
  }
}

const operated = () => ({ plane: cluster.plane, withoutOperator });

beforeAll(async () => {
  cluster = await NodeCluster.start();
  await cluster.plane.installCrds();
  await startOperator();
});
afterAll(() => Promise.all([operator?.stop(), cluster?.stop()]));

describe("pod endings", () => endingsSuite(operated));
describe("stopping and sparing", () => stopsSuite(operated));
describe("with no webhook", () => reapplySuite(() => cluster.plane, "reapplied"));
describe("a Notifier", () => notifySuite(operated));
describe("kubectl drain", () => drainSuite(operated));
