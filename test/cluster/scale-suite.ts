// Real containers consume from a real RabbitMQ, under the chart's RBAC.
import { connect } from "amqplib";
import { expect, it, onTestFinished } from "vitest";
import { run } from "../../hack/cluster/daemon.ts";
import type { NodeCluster } from "../../hack/cluster/node.ts";
import { NODE_ADDRESS } from "../../hack/cluster/sandbox.ts";
import { type RabbitMq } from "../../hack/servers/rabbitmq.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { LEASES } from "../../src/api/kubernetes.ts";
import { jobConfig, template } from "../support/objects.ts";
import { eventually } from "../support/processes.ts";
import { apply, createNamespace, observe, reader } from "../support/real-cluster.ts";

export const MQ_PASSWORD = "s3cret-for-tests";

export function scaleSuite(
  parts: () => { cluster: NodeCluster; mq: RabbitMq; allowSecrets: () => Promise<unknown> },
) {
  it("consumes 50 messages within the maximum, through a new image and a killed leader", async () => {
    const {
      cluster: { plane },
      mq,
      allowSecrets,
    } = parts();
    const [namespace, here] = ["scaled", reader(plane, "scaled")];
    const connection = await connect(`amqp://tenpu:${MQ_PASSWORD}@127.0.0.1:${mq.port}`);
    onTestFinished(() => connection.close());
    const channel = await connection.createConfirmChannel();
    await channel.assertQueue("work");
    for (let i = 0; i < 50; i++) channel.sendToQueue("work", Buffer.from(`message-${i}`));
    await channel.waitForConfirms();

    const take = `wget -qO- --header "Authorization: Basic ${btoa(`tenpu:${MQ_PASSWORD}`)}" --post-data '{"count":1,"ackmode":"ack_requeue_false","encoding":"auto"}' http://${NODE_ADDRESS}:${mq.httpPort}/api/queues/%2F/work/get`;
    const consumer = template(["sh", "-c", `for i in 1 2 3 4 5; do ${take}; sleep 1; done`]);
    const trigger = {
      type: "rabbitmq",
      metadata: { queueName: "work", mode: "QueueLength", value: "5" },
      secretRefs: [{ parameter: "host", name: "mq", key: "url" }],
    };
    const scale = {
      triggers: [trigger],
      pollingInterval: 1,
      maxReplicaCount: 3,
      scalingStrategy: { strategy: "accurate" },
    };
    const url = `amqp://tenpu:${MQ_PASSWORD}@${NODE_ADDRESS}:${mq.port}`;
    await createNamespace(plane, namespace);
    await run(
      plane.sandbox!.wrap([
        "ctr",
        "--namespace=k8s.io",
        "images",
        "tag",
        "localhost/busybox:1",
        "localhost/busybox:2",
      ]),
    );
    const observer = await observe(plane, false);
    await apply(
      plane,
      {
        apiVersion: "v1",
        kind: "Secret",
        metadata: { namespace, name: "mq" },
        stringData: { url },
      },
      jobConfig("consumer", { namespace, scale, template: consumer }),
    );
    await eventually(async () =>
      expect((await here.config("consumer")).status.conditions[0].message).toContain(
        "scaling.enabled=true",
      ),
    );
    await allowSecrets();

    await eventually(async () =>
      expect((await here.pods()).filter(({ status }) => status.phase === "Running")).toHaveLength(
        3,
      ),
    );
    consumer.taskTemplate.pod.spec.containers[0].image = "localhost/busybox:2";
    await plane.client.patch(
      JOB_CONFIGS,
      { namespace, name: "consumer" },
      { spec: { template: { spec: consumer } } },
    );
    const [leader] = (await plane.client.get(LEASES, {
      namespace: "tenpu-system",
      name: "tenpu",
    }))!.spec!.holderIdentity!.split("_");
    const { status } = await reader(plane, "tenpu-system").pod(leader!);
    await parts().cluster.killContainer(status.containerStatuses[0].containerID);
    expect((await channel.checkQueue("work")).messageCount).toBeGreaterThan(0);

    await eventually(
      async () =>
        expect((await here.config("consumer")).status).toMatchObject({
          active: 0,
          scale: { triggers: [{ value: 0 }], running: 0 },
        }),
      150_000,
    );
    const pods = await here.pods();
    const logs = await Promise.all(
      pods.map(({ metadata }) =>
        plane.fetch(`/api/v1/namespaces/${namespace}/pods/${metadata.name}/log`),
      ),
    );
    expect(
      logs
        .join("")
        .match(/message-\d+/g)!
        .sort(),
    ).toEqual(Array.from({ length: 50 }, (_, i) => `message-${i}`).sort());
    expect(
      new Set(pods.map(({ spec, status }) => `${spec.containers[0].image} ${status.phase}`)),
    ).toEqual(new Set(["localhost/busybox:1 Succeeded", "localhost/busybox:2 Succeeded"]));
    const unfinished = new Set<string>();
    for (const { plural, type, object } of await observer.stop()) {
      if (object.metadata.namespace !== namespace) continue;
      if (plural === "jobs")
        unfinished[object.status?.state === "Finished" ? "delete" : "add"](object.metadata.name);
      expect([unfinished.size <= 3, type === "DELETED"]).toEqual([true, false]);
    }
  });
}
