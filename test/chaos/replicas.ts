// Operator processes under the chart's RBAC, each with its own account, token file and relay.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { binary } from "../../hack/cluster/binaries.ts";
import type { ControlPlane } from "../../hack/cluster/control-plane.ts";
import { freePorts, run } from "../../hack/cluster/daemon.ts";
import { Relay } from "../../hack/cluster/relay.ts";
import type { Entry } from "../simulation/checker/history.ts";
import { createNamespace, startOperator } from "../support/real-cluster.ts";
import { CHART, IMAGE_VALUES } from "../support/release.ts";

export const ACCOUNTS = "system:serviceaccounts:tenpu-system";
const HOME = ["-n", "tenpu-system"];

export const AUDIT_POLICY = {
  apiVersion: "audit.k8s.io/v1",
  kind: "Policy",
  omitStages: ["RequestReceived"],
  omitManagedFields: true,
  rules: [
    { level: "RequestResponse", userGroups: [ACCOUNTS], verbs: ["create"] },
    {
      level: "RequestResponse",
      userGroups: [ACCOUNTS],
      verbs: ["update"],
      resources: [{ group: "coordination.k8s.io" }],
    },
  ],
};

export async function grantChartRoles(plane: ControlPlane, settings: string) {
  await createNamespace(plane, "tenpu-system");
  const only = ["rbac", "settings"].map((name) => `--show-only=templates/${name}.yaml`);
  const yaml = await run([
    binary("helm"),
    "template",
    "tenpu",
    CHART,
    ...HOME,
    "--set",
    `${IMAGE_VALUES},${settings}`,
    ...only,
  ]);
  await plane.kubectl("apply", "-f", plane.file("chart.yaml", yaml));
  await plane.kubectl(
    "create",
    "clusterrolebinding",
    "replicas",
    "--clusterrole=tenpu",
    `--group=${ACCOUNTS}`,
  );
  await plane.kubectl(
    "create",
    "rolebinding",
    "replicas",
    ...HOME,
    "--role=tenpu-own",
    `--group=${ACCOUNTS}`,
  );
}

export async function startReplica(plane: ControlPlane, name: string) {
  let generation = 0;
  // A token that is bound to a Secret is revoked by deleting the Secret.
  const issueToken = async () => {
    const secret = `${name}-${++generation}`;
    await plane.kubectl("create", "secret", "generic", secret, ...HOME);
    return plane.file(
      `${name}.token`,
      await plane.kubectl(
        "create",
        "token",
        name,
        ...HOME,
        "--bound-object-kind=Secret",
        `--bound-object-name=${secret}`,
      ),
    );
  };
  await plane.kubectl("create", "serviceaccount", name, ...HOME);
  const [[port], relay] = [await freePorts(1), new Relay({ host: "127.0.0.1", port: plane.port })];
  await relay.listen({ host: "127.0.0.1", port });
  const kubeconfig = plane.writeKubeconfig(
    `${name}.kubeconfig`,
    { tokenFile: await issueToken() },
    port,
  );
  const flags = [
    "--lease=tenpu-system/tenpu",
    "--settings=tenpu-system/tenpu-settings",
    "--no-furiko-lease",
    "--log-level=debug",
  ];
  const daemon = await startOperator(plane, flags, kubeconfig);
  const lines = () =>
    daemon.log
      .split("\n")
      .filter((line) => line.endsWith("}"))
      .map((line) => JSON.parse(line));
  return {
    name,
    daemon,
    relay,
    lines,
    /** When its present term began, if it leads. */
    leadingSinceMs() {
      const last = lines().findLast(({ msg }) => /scheduling$|^stopped$/.test(msg));
      return daemon.pid && last?.msg === "scheduling" ? Date.parse(last.time) : undefined;
    },
    /** Resolves to the token that has been revoked. */
    async rotateToken() {
      const old = readFileSync(join(plane.folder, `${name}.token`), "utf8");
      await issueToken();
      await plane.kubectl("delete", "secret", `${name}-${generation - 1}`, ...HOME);
      return old;
    },
  };
}

export type Replica = Awaited<ReturnType<typeof startReplica>>;

/** Adds to the history who created each object and who held the Lease, from the audit log. */
export function attribute(history: Entry[], auditLog: string): Entry[] {
  const actors = new Map<string, string>();
  for (const line of readFileSync(auditLog, "utf8").split("\n")) {
    // The API server may have been killed halfway through a line.
    const { user, responseObject: object } =
      line.endsWith("}") && line.lastIndexOf('{"kind":"Event","apiVersion":"audit') === 0
        ? JSON.parse(line)
        : ({} as any);
    const key =
      object?.kind === "Lease" ? object.spec.holderIdentity : object?.metadata?.resourceVersion;
    if (key) actors.set(key, user.username.split(":").at(-1));
  }
  return history.map((entry) => {
    const { metadata, spec } = entry.object;
    return {
      ...entry,
      actor: actors.get(entry.plural === "leases" ? spec.holderIdentity : metadata.resourceVersion),
    };
  });
}
