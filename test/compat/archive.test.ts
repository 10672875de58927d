// helm.test.ts runs the same with a tenth of the Jobs.
import { afterAll, beforeAll, describe } from "vitest";
import type { NodeCluster } from "../../hack/cluster/node.ts";
import { archiveSuite } from "../cluster/archive-suite.ts";
import { release, startNodeWithImage, webhookAnswers } from "../support/release.ts";

let cluster: NodeCluster;

beforeAll(async () => {
  cluster = await startNodeWithImage();
  await release(cluster, "install");
  await webhookAnswers(cluster);
});
afterAll(() => cluster?.stop());

describe("the archive", () => archiveSuite(() => cluster, 200));
