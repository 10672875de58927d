import { expect, it } from "vitest";
import { checkParallelism, indexesOf } from "../../src/admission/parallelism.ts";
import { progressOf, statusOf } from "../../src/controllers/job/status.ts";
import { job, template } from "../support/objects.ts";

it("keeps the largest possible Job, after all its attempts, well under etcd's 1.5 MiB", () => {
  const parallelism = {
    withKeys: Array.from({ length: 1000 }, (_, i) => String(i).padEnd(128, "x")),
  };
  expect(checkParallelism(parallelism)).toEqual([]);
  const owner = job("j".repeat(60), {
    template: template(undefined, { parallelism, maxAttempts: 50 }),
  });
  const [time, message] = ["2030-01-01T00:00:00Z", "m".repeat(500)];
  const status = {
    state: "Terminated",
    result: "Failed",
    reason: "ContainerStatusUnknown",
    message,
  };
  const tasks: any[] = indexesOf(parallelism).flatMap((parallelIndex, ordinal) =>
    Array.from({ length: 50 }, (_, retryIndex) => ({
      name: `${owner.metadata.name}.${ordinal}.${retryIndex + 1}`,
      ...{
        creationTimestamp: time,
        runningTimestamp: time,
        finishTimestamp: time,
        nodeName: "n".repeat(253),
      },
      ...{
        retryIndex,
        parallelIndex,
        status,
        deletedStatus: status,
        containerStates: [{ exitCode: 1, message }],
      },
    })),
  );
  const stored = statusOf(
    owner,
    { phase: "Running", condition: { running: {} } },
    tasks,
    progressOf(owner, tasks),
  );
  expect(JSON.stringify({ ...owner, status: stored }).length).toBeLessThan(1_048_576);
  expect(stored.createdTasks).toBe(50_000);
  expect(progressOf(owner, stored.tasks!)).toMatchObject({
    successful: false,
    indexes: { 999: { attempts: 50, result: "Failed" } },
  });
});
