import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { freePorts } from "../../hack/cluster/daemon.ts";
import { ROOT } from "../support/fixtures.ts";
import { eventually, scratchFolder, startLocal } from "../support/processes.ts";
import { reader } from "../support/real-cluster.ts";

const folder = scratchFolder();

it("the example scales up and back to zero under tenpu local, which then stops cleanly", async () => {
  const [[port], file] = [await freePorts(1), join(folder, "scale.yaml")];
  writeFileSync(
    file,
    readFileSync(join(ROOT, "examples/scale/local.yaml"), "utf8").replaceAll("8642", String(port)),
  );
  const local = await startLocal(folder, "-f", file);
  onTestFinished(async () => void (await local.stop()));
  await eventually(async () =>
    expect((await reader(local).config("worker")).status).toMatchObject({
      active: 0,
      lastResult: "Success",
      scale: { wanted: 0, running: 0 },
    }),
  );
  expect(new Set(local.daemon.log.match(/handled item \d+/g)).size).toBe(12);
  expect(await local.daemon.stop("SIGTERM")).toBe(0);
});
