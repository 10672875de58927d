// G11 on the real node, with the real sender.
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { expect, it, onTestFinished } from "vitest";
import { NOTIFIERS } from "../../src/api/notifier.ts";
import { job, jobConfig, notifier } from "../support/objects.ts";
import { eventually } from "../support/processes.ts";
import { apply, createNamespace, observed, reader } from "../support/real-cluster.ts";
import type { Operated } from "./endings-suite.ts";

export function notifySuite(cluster: () => Operated) {
  it.each(["the pod fails", "the receiver holds its answer"])(
    "delivers a failure with a TTL of 0, though the leader is killed as %s",
    async (moment) => {
      const { plane, withoutOperator } = cluster();
      const namespace = `notified-${moment.length}`;
      const [here, requests] = [reader(plane, namespace), [] as any[]];
      let answering = false;
      const receiver = createServer(async (request, reply) => {
        requests.push({ ...((await json(request)) as object), answered: answering });
        if (answering) reply.end();
      });
      await once(receiver.listen(0, "127.0.0.1"), "listening");
      onTestFinished(() => void receiver.close().closeAllConnections());
      await createNamespace(plane, namespace);
      const url = `http://127.0.0.1:${(receiver.address() as any).port}/`;
      const command = ["sh", "-c", "echo hunter2 | tee /dev/termination-log; sleep 3; exit 3"];
      const history = { ttlSecondsAfterFinished: 0 };
      await apply(
        plane,
        notifier("n", { url }, namespace),
        jobConfig("pay", { namespace, command, history }),
      );
      const stored = () => plane.client.get(NOTIFIERS, { namespace, name: "n" });
      const status = async () => (await stored())?.status;
      await observed(stored);
      await apply(plane, job("run", { configName: "pay" }, { namespace }));

      const early = moment === "the pod fails";
      await eventually(async () =>
        early
          ? expect((await here.pod("run.1")).status.phase).toBe("Running")
          : expect([requests.length > 0, await here.job("run")]).toEqual([true, undefined]),
      );
      await withoutOperator(async () => {
        if (early)
          await eventually(async () =>
            expect((await here.pod("run.1")).status.phase).toBe("Failed"),
          );
        answering = true;
      }, "SIGKILL");

      await eventually(async () => {
        expect(await status()).toMatchObject({ backlog: 0, lastDeliveryTime: expect.any(String) });
        expect(await here.job("run")).toBeUndefined();
      });
      expect(requests.at(-1)).toMatchObject({
        answered: true,
        event: "Failed",
        jobConfig: "pay",
        job: "run",
        message: expect.stringContaining("exit code 3"),
      });
      expect(new Set(requests.map(({ id }) => id)).size).toBe(1);
      expect(JSON.stringify(requests)).not.toContain("hunter2");
    },
  );
}
