import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { binary } from "../../hack/cluster/binaries.ts";
import { ControlPlane } from "../../hack/cluster/control-plane.ts";
import { run } from "../../hack/cluster/daemon.ts";
import { job, jobConfig } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal } from "../support/processes.ts";
import { observe, startOperator } from "../support/real-cluster.ts";

const folder = scratchFolder();

const stops: (() => Promise<unknown>)[] = [];

/** Each resolves to a kubeconfig. */
const servers = {
  async local() {
    const { daemon, kubeconfig } = await startLocal(folder);
    stops.push(() => daemon.stop("SIGINT"));
    return kubeconfig;
  },
  async real() {
    const plane = await ControlPlane.start();
    stops.push(() => plane.stop());
    await plane.installCrds();
    stops.push((await observe(plane, true)).stop);
    await startOperator(plane);
    return plane.kubeconfig;
  },
};

describe.each(["local", "real"] as const)("kubectl against the %s server", (which) => {
  let kubeconfig: string;
  beforeAll(async () => void (kubeconfig = await servers[which]()));
  afterAll(async () => {
    while (stops.length > 0) await stops.pop()!();
  });

  const kubectl = (...args: string[]) =>
    run([
      binary("kubectl"),
      "--kubeconfig",
      kubeconfig,
      "--cache-dir",
      join(folder, which),
      ...args,
    ]);
  const apply = (object: object, ...args: string[]) => {
    writeFileSync(join(folder, "object.json"), JSON.stringify(object));
    return kubectl("apply", "-f", join(folder, "object.json"), ...args);
  };
  const nightly = (cron: string) =>
    jobConfig("nightly", { cron, policy: "Forbid", command: ["echo", "from ${job.name}"] });

  it("applies, reapplies and changes a JobConfig", async () => {
    expect(await apply(nightly("0 0 1 1 *"), "--dry-run=server")).toContain("created");
    expect(await apply(nightly("0 0 1 1 *"))).toContain("nightly created");
    expect(await apply(nightly("0 0 1 1 *"))).toContain("nightly unchanged");
    expect(await apply(nightly("0 0 2 1 *"))).toContain("nightly configured");
    await kubectl("wait", "--for=condition=Ready", "tjc/nightly", "--timeout=30s");
  });

  it("waits for a Job", async () => {
    await apply(job("by-hand", { configName: "nightly" }));
    expect(
      await kubectl("wait", "--for=condition=Complete", "tj/by-hand", "--timeout=30s"),
    ).toContain("condition met");
  });

  it("lists by short name and by category, with the next run and the last result", async () => {
    await eventually(async () =>
      expect(await kubectl("get", "tjc")).toMatch(
        /LAST RESULT .* NEXT RUN .*\nnightly +0 0 2 1 \* +True +ReadyEnabled +0 +0 +Success .* \d{4}-01-02T00:00:00Z/,
      ),
    );
    expect(await kubectl("get", "furikojobs")).toMatch(/by-hand +Succeeded +1 +0/);
    expect((await kubectl("get", "tenpu", "-A", "-o", "name")).trim().split("\n")).toHaveLength(2);
    expect(
      await kubectl("get", "pods", "-l", "execution.furiko.io/task-retry-index in (0,1)"),
    ).toContain("by-hand.1");
  });

  it("describes and explains", async () => {
    expect(await kubectl("describe", "tj", "by-hand")).toMatch(/Phase: +Succeeded/);
    expect(await kubectl("describe", "pod", "by-hand.1")).toContain("TENPU_ATTEMPT");
    await eventually(async () =>
      expect(await kubectl("explain", "jobconfig.spec.concurrency.policy")).toContain(
        "Forbid skips",
      ),
    );
  });

  // The real server here has no kubelet; helm.test.ts reads logs from one.
  if (which === "local") {
    it("reads and follows logs", async () => {
      expect(await kubectl("logs", "by-hand.1")).toBe("from by-hand\n");
      expect(await kubectl("logs", "-f", "--tail=1", "by-hand.1")).toBe("from by-hand\n");
    });
  }

  it("reports an unknown field and a wrong value", async () => {
    const misspelt = jobConfig("bad");
    misspelt.spec.concurrency.maxConcurency = 2;
    await expect(apply(misspelt)).rejects.toThrow("spec.concurrency.maxConcurency");
    await expect(apply(jobConfig("bad", { policy: "forbid" }))).rejects.toThrow(
      /spec.concurrency.policy.*Forbid/,
    );
  });

  it("patches, and deletes a Job with its pod", async () => {
    await kubectl(
      "patch",
      "tjc",
      "nightly",
      "--type=merge",
      "-p",
      '{"spec":{"schedule":{"disabled":true}}}',
    );
    await kubectl(
      "wait",
      "--for=jsonpath={.status.state}=ReadyDisabled",
      "tjc/nightly",
      "--timeout=30s",
    );
    await kubectl("delete", "tj", "by-hand", "--timeout=30s");
    expect(await kubectl("get", "tj,pods", "-o", "name")).toBe("");
  });
});
