import { afterAll, beforeAll, describe } from "vitest";
import { run } from "../../hack/cluster/daemon.ts";
import { postgres } from "../support/postgres.ts";
import { scratchFolder, startLocal } from "../support/processes.ts";
import { workerSuite } from "../support/worker-suite.ts";

const [db, folder] = [postgres(), scratchFolder()];
let local: Awaited<ReturnType<typeof startLocal>>;

beforeAll(async () => void (local = await startLocal(folder)));
afterAll(() => local?.stop());

async function kill() {
  const [pid] = (await run(["pgrep", "--parent", String(local.daemon.pid)])).split("\n");
  process.kill(Number(pid), "SIGKILL");
}

describe("under tenpu local", () =>
  workerSuite(() => ({ ...local, pool: db.pool, url: db.url, kill }), "default"));
