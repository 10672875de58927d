// Plays the scheduler and the kubelet. A pod's command says what it does: [behaviour, seconds].
import { PODS } from "../../src/api/kubernetes.ts";
import { kindOf } from "../../src/local/api/catalog.ts";
import { iso } from "../support/objects.ts";
import type { World } from "./world.ts";

const ANY = [
  "succeed",
  "succeed",
  "succeed",
  "succeed",
  "fail",
  "fail",
  "oom",
  "evicted",
  "vanish",
  "pend",
  "slow",
  "lost",
];

export function runKubelet(world: World) {
  const { store, registry, time, random } = world;
  const deaf = new Set<string>();

  /** Acts on the pod later, if it is still there and has not ended. */
  const later = (pod: any, seconds: number, act: (current: any) => void) =>
    time.after(seconds * 1000, () => {
      const current: any = store.get(PODS, pod.metadata);
      const ended = ["Succeeded", "Failed"].includes(current?.status.phase);
      if (current?.metadata.uid === pod.metadata.uid && !ended)
        world.as("kubelet", () => act(current));
    });
  const report = (pod: any, phase: string, state?: object, rest = {}) => {
    const others = pod.spec.containers.slice(1).map(({ name }: any) => ({
      name,
      state:
        phase === "Failed"
          ? { terminated: { exitCode: 143, reason: "Error", finishedAt: iso(time.nowMs()) } }
          : { running: { startedAt: iso(time.nowMs()) } },
    }));
    const status = {
      phase,
      containerStatuses: state && [{ name: "main", state }, ...others],
      ...rest,
    };
    const stored = store.commit(PODS, { ...pod, spec: { ...pod.spec, nodeName: "node1" }, status });
    if (pod.metadata.deletionTimestamp && phase !== "Running")
      registry.delete(kindOf(PODS), stored.metadata);
  };
  const exit = (pod: any, exitCode: number, reason = exitCode ? "Error" : "Completed") => {
    const { running, terminated: earlier } = pod.status.containerStatuses?.[0].state ?? {};
    const terminated = earlier ?? {
      exitCode,
      reason,
      startedAt: running?.startedAt,
      finishedAt: iso(time.nowMs()),
    };
    // A second container is a sidecar, which runs until the pod is stopped.
    const overdue = pod.spec.activeDeadlineSeconds && {
      reason: "DeadlineExceeded",
      message: "past its deadline",
      startTime: pod.metadata.creationTimestamp,
    };
    if (pod.spec.containers.length === 1)
      report(pod, exitCode ? "Failed" : "Succeeded", { terminated });
    else
      report(
        pod,
        overdue || pod.metadata.deletionTimestamp ? "Failed" : "Running",
        { terminated },
        overdue || {},
      );
  };
  const endings: Record<string, (pod: any) => void> = {
    succeed: (pod) => exit(pod, 0),
    slow: (pod) => exit(pod, 0),
    fail: (pod) => exit(pod, 1),
    oom: (pod) => exit(pod, 137, "OOMKilled"),
    evicted: (pod) =>
      report(pod, "Failed", undefined, { reason: "Evicted", message: "low on memory" }),
    vanish: (pod) => registry.delete(kindOf(PODS), pod.metadata, { gracePeriodSeconds: 0 }),
    // Its node dies: the pod is evicted, but nothing confirms that it has stopped.
    lost: (pod) => registry.delete(kindOf(PODS), pod.metadata),
  };

  const start = (pod: any) => {
    const [given, seconds] = pod.spec.containers[0].command;
    const behaviour = given === "any" ? random.pick(ANY) : given;
    if (behaviour === "lost" || behaviour === "deaf") deaf.add(pod.metadata.uid);
    if (behaviour === "manual") return;
    const waiting = { reason: "ImagePullBackOff", message: "no such image" };
    if (behaviour === "pend")
      return later(pod, 0.05, (current) => report(current, "Pending", { waiting }));
    later(pod, behaviour === "slow" ? 3 + random.next() * 3 : 0.1, (current) => {
      if (current.metadata.deletionTimestamp) return;
      report(current, "Running", { running: { startedAt: iso(time.nowMs()) } });
      const ending = endings[behaviour];
      if (ending) later(pod, Number(seconds) * (given === "any" ? random.next() * 2 : 1), ending);
    });
  };

  store.subscribe(({ plural, type, object, before }) => {
    if (plural !== "pods") return;
    if (type === "ADDED") start(object);
    const overdue =
      (object as any).spec.activeDeadlineSeconds !== (before as any)?.spec.activeDeadlineSeconds;
    if (overdue && before) later(object, 1, (pod) => exit(pod, 143));
    const terminating = object.metadata.deletionTimestamp && !before?.metadata.deletionTimestamp;
    if (terminating && !deaf.has(object.metadata.uid)) later(object, 2, (pod) => exit(pod, 143));
  });
}
