// The ways in which a pod can end. The real node is held to this table, beside a batch/v1 Job with
// the same pod; the simulation's kubelet and the local node are then held to its `pod` column.

/** What a container does. It prints "ready" once it can be signalled. `$GO` is a file to wait for. */
export const SCRIPTS = {
  succeed: "exit 0",
  fail: "exit 1",
  /** containerd can miss a kill that comes with the container's start or exit, and then says Error. */
  oom: "sleep 3; tail /dev/zero; code=$?; sleep 3; exit $code",
  /** Ends its work when it is told to. */
  awaited: "trap 'exit 143' TERM; echo ready; until [ -e $GO ]; do sleep 0.2; done",
  /** Obeys SIGTERM, and says that all is well. */
  trap: "trap 'exit 0' TERM; echo ready; sleep 600 & wait",
  hang: "trap 'exit 143' TERM; echo ready; sleep 600 & wait",
  stubborn: "trap '' TERM; echo ready; sleep 600",
  /** Obeys SIGTERM, and fills its disk when it is told to. */
  greedy: `trap 'exit 0' TERM; echo ready; until [ -e $GO ]; do sleep 0.2; done; head -c 3000000 /dev/zero >/data/x; sleep 600 & wait`,
  /** Asks for a restart once. */
  again: "[ -e $GO ] || { touch $GO; exit 42; }",
};

export type Behaviour = keyof typeof SCRIPTS;
export type Action = "finish" | "delete" | "force" | "evict" | "preempt" | "kueue" | "fill";

export interface Ending {
  main: Behaviour;
  sidecar?: Behaviour;
  /** Done in turn, once the pod is ready. */
  actions?: Action[];
  /** More for the main container, the pod's spec and the Job's template. */
  container?: object;
  spec?: object;
  template?: object;
  /** The last state of the pod, as `describePod` puts it. */
  pod?: string | RegExp;
  /** The Job's phase, and its first attempt's reason. */
  tenpu: string;
  batch: "Complete" | "Failed" | "Active";
  /** Who else can play it. */
  on?: ("simulation" | "local")[];
}

export const GRACE_SECONDS = 4;
const BOTH: Ending["on"] = ["simulation", "local"];
const MAIN = { mainContainer: "main" };
const IMAGE = "localhost/busybox:1";

export const ENDINGS: Record<string, Ending> = {
  succeeds: {
    main: "succeed",
    pod: "Succeeded 0",
    tenpu: "Succeeded",
    batch: "Complete",
    on: BOTH,
  },
  fails: { main: "fail", pod: "Failed 1", tenpu: "Failed Error", batch: "Failed", on: BOTH },
  "runs-out-of-memory": {
    main: "oom",
    container: { resources: { limits: { memory: "24Mi" } } },
    pod: "Failed 137",
    tenpu: "Failed OOMKilled",
    batch: "Failed",
    on: ["simulation"],
  },
  "has-no-such-command": {
    main: "succeed",
    container: { command: ["/absent"] },
    pod: "Failed 128",
    tenpu: "Failed StartError",
    batch: "Failed",
    on: ["local"],
  },
  "fails-to-initialize": {
    main: "succeed",
    spec: { initContainers: [{ name: "init", image: IMAGE, command: ["false"] }] },
    pod: "Failed waiting",
    tenpu: "Failed Error",
    batch: "Failed",
    on: ["local"],
  },
  "is-restarted-by-a-rule": {
    main: "again",
    container: {
      restartPolicy: "Never",
      restartPolicyRules: [{ action: "Restart", exitCodes: { operator: "In", values: [42] } }],
    },
    template: MAIN,
    pod: "Succeeded 0",
    tenpu: "Succeeded",
    batch: "Complete",
    on: ["local"],
  },
  "traps-deletion": {
    main: "trap",
    actions: ["delete"],
    pod: "Succeeded 0 deleted heard",
    tenpu: "Failed PodDeleted",
    batch: "Complete",
    on: BOTH,
  },
  "traps-eviction": {
    main: "trap",
    actions: ["evict"],
    template: MAIN,
    pod: "Succeeded 0 deleted heard EvictionByEvictionAPI",
    tenpu: "Failed EvictionByEvictionAPI",
    batch: "Complete",
    on: ["simulation"],
  },
  "traps-preemption": {
    main: "trap",
    actions: ["preempt"],
    pod: "Succeeded 0 deleted heard PreemptionByScheduler",
    tenpu: "Failed PreemptionByScheduler",
    batch: "Complete",
  },
  "traps-kueue": {
    main: "trap",
    actions: ["kueue"],
    pod: "Succeeded 0 deleted heard WorkloadEvictedDueToPreempted",
    tenpu: "Failed WorkloadEvictedDueToPreempted",
    batch: "Complete",
  },
  "traps-force": {
    main: "trap",
    actions: ["force"],
    tenpu: "Failed PodDeleted",
    batch: "Complete",
  },
  "traps-its-deadline": {
    main: "trap",
    spec: { activeDeadlineSeconds: 30 },
    pod: "Failed DeadlineExceeded 0",
    tenpu: "Failed DeadlineExceeded",
    batch: "Failed",
    on: BOTH,
  },
  "traps-the-kubelet": {
    main: "greedy",
    sidecar: "stubborn",
    actions: ["fill"],
    template: MAIN,
    // The kubelet removes the containers, and sometimes before it has read how they exited.
    pod: /^Failed Evicted (0|137),137$/,
    tenpu: "Failed Evicted",
    batch: "Failed",
    on: ["simulation"],
  },
  "traps-beside-a-sidecar": {
    main: "trap",
    sidecar: "stubborn",
    actions: ["delete"],
    template: MAIN,
    pod: "Failed 0,137 deleted heard",
    tenpu: "Failed PodDeleted",
    batch: "Failed",
    on: BOTH,
  },
  "traps-and-is-trusted": {
    main: "trap",
    actions: ["evict"],
    template: { trustInterruptedExit: true },
    tenpu: "Succeeded",
    batch: "Complete",
  },
  "ignores-eviction": {
    main: "stubborn",
    actions: ["evict"],
    pod: "Failed 137 deleted heard EvictionByEvictionAPI",
    tenpu: "Failed EvictionByEvictionAPI",
    batch: "Failed",
    on: ["simulation"],
  },
  "ends-before-deletion": {
    main: "awaited",
    actions: ["finish", "delete"],
    pod: "Succeeded 0 deleted",
    tenpu: "Succeeded",
    batch: "Complete",
    on: BOTH,
  },
  "ends-before-eviction": {
    main: "awaited",
    actions: ["finish", "evict"],
    tenpu: "Succeeded",
    batch: "Complete",
  },
  "ends-before-its-sidecar": {
    main: "awaited",
    sidecar: "stubborn",
    actions: ["finish", "delete"],
    template: MAIN,
    pod: "Failed 0,137 unready-first deleted heard",
    tenpu: "Succeeded",
    batch: "Failed",
    on: BOTH,
  },
  "is-rejected": {
    main: "succeed",
    container: { resources: { requests: { cpu: "1000" } } },
    spec: { nodeName: "node1" },
    pod: "Failed OutOfcpu",
    tenpu: "RetryBackoff OutOfcpu",
    batch: "Failed",
  },
  "has-no-node": {
    main: "succeed",
    spec: { nodeName: "absent" },
    tenpu: "Failed DeletionByPodGC",
    batch: "Failed",
  },
  "has-an-invalid-image": {
    main: "succeed",
    container: { image: "localhost/NOT:valid" },
    template: { maxAttempts: 3, taskPendingTimeoutSeconds: 0 },
    tenpu: "Failed InvalidImageName",
    batch: "Active",
  },
  "starts-only-in-part": {
    main: "succeed",
    sidecar: "hang",
    container: { image: "localhost/absent:1", imagePullPolicy: "Never" },
    template: { taskPendingTimeoutSeconds: 30 },
    tenpu: "Failed PendingTimeout",
    batch: "Active",
  },
};

/** `command` turns a behaviour into what the node at hand can run. */
export function podSpecOf(ending: Ending, command: (behaviour: Behaviour) => string[], go = "") {
  const container = (name: string, behaviour: Behaviour) => ({
    name,
    image: IMAGE,
    command: command(behaviour),
    env: [{ name: "GO", value: go }],
    volumeMounts: [{ name: "data", mountPath: "/data" }],
  });
  return {
    restartPolicy: "Never",
    terminationGracePeriodSeconds: GRACE_SECONDS,
    volumes: [{ name: "data", emptyDir: { sizeLimit: "1Mi" } }],
    containers: [
      { ...container("main", ending.main), ...ending.container },
      ...(ending.sidecar ? [container("proxy", ending.sidecar)] : []),
    ],
    ...ending.spec,
  };
}

export const shellCommand = (behaviour: Behaviour) => ["sh", "-c", SCRIPTS[behaviour]];

/** All that Tenpu's verdict on an ended pod rests on. */
export function describePod({ metadata, status }: any): string {
  const { phase, reason, containerStatuses = [], conditions = [], observedGeneration } = status;
  const exits = containerStatuses.map(({ state }: any) => state.terminated);
  const unreadyAt = conditions.find(({ type }: any) => type === "Ready")?.lastTransitionTime;
  const first = exits[1]?.finishedAt > unreadyAt && unreadyAt >= exits[0]?.finishedAt;
  const deleted = metadata.deletionTimestamp && metadata.deletionGracePeriodSeconds === 0;
  return [
    phase,
    reason,
    exits.map((exit: any) => exit?.exitCode ?? "waiting").join(),
    first && "unready-first",
    deleted && "deleted",
    deleted && observedGeneration >= metadata.generation && "heard",
    conditions.find(({ type }: any) => type.endsWith("Target"))?.reason,
  ]
    .filter(Boolean)
    .join(" ");
}

export const patternOf = ({ pod }: Ending) => (typeof pod === "string" ? RegExp(`^${pod}$`) : pod!);

/** The pod by itself, with a finalizer that keeps its last state. */
export function heldPod(name: string, ...given: Parameters<typeof podSpecOf>): any {
  const metadata = { namespace: "default", name, finalizers: ["example.com/held"] };
  return { apiVersion: "v1", kind: "Pod", metadata, spec: podSpecOf(...given) };
}
