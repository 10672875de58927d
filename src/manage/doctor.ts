/** Checks an installation. It stores nothing. */
import { CUSTOM_RESOURCES, type OpenApiSchema, openApiSchemaOf } from "../api/crd.ts";
import { JOB_CONFIGS, type JobConfig } from "../api/job-config.ts";
import { valueAt } from "../api/json.ts";
import { CRDS, type Draft, keyOf, PODS } from "../api/kubernetes.ts";
import { API_VERSION, LEADER_TZDATA_LABEL, LEADER_VERSION_LABEL } from "../api/names.ts";
import { NOTIFIERS } from "../api/notifier.ts";
import { messageOf, plural } from "../api/text.ts";
import { hasStatus } from "../kube/api-error.ts";
import { checkArchive } from "./archive-check.ts";
import { commandLine } from "./command-line.ts";
import { type Leader, leadersOf } from "./leader.ts";
import { liveWebhooks, schedulerOf } from "./migrate/furiko.ts";
import { denied, OPERATOR_NEEDS, USER_NEEDS } from "./permissions.ts";
import { isCurrent, type Reconciled, whyNotReady } from "./readiness.ts";
import { ifAllowed, type Session } from "./session.ts";

export interface Check {
  readonly name: string;
  /** "unknown" is what this user may not find out. */
  readonly result: "ok" | "warning" | "failed" | "unknown";
  readonly message: string;
}

export type CheckResult = readonly [Check["result"], string];

const MAX_SKEW_MS = 2500;

function missingFields(
  wanted: OpenApiSchema,
  stored: OpenApiSchema | undefined,
  path: string,
): string[] {
  if (!stored) return [path.slice(1)];
  if (wanted.items) return missingFields(wanted.items, stored.items, path);
  return Object.entries(wanted.properties ?? {}).flatMap(([name, child]) =>
    missingFields(child, stored.properties?.[name], `${path}.${name}`),
  );
}

function installCrds({ choice }: Session): string {
  return commandLine({ choice }, "kubectl", "apply", "--server-side", "-f", "crds/");
}

export async function checkCrds(session: Session): Promise<CheckResult> {
  const { client, namespace } = session;
  let installed = "all are installed";
  for (const custom of CUSTOM_RESOURCES) {
    const name = `${custom.resource.plural}.${custom.resource.apiVersion.replace(/\/.*/, "")}`;
    const served = await client
      .list(custom.resource, { namespace, fieldSelector: "metadata.name=none" })
      .then(
        () => true,
        (error: unknown) => !hasStatus(error, 404),
      );
    // Tenpu runs without it, and the check of Notifiers says how to add it.
    if (!served && custom.resource === NOTIFIERS) {
      installed = "those of JobConfig and Job are installed";
      continue;
    }
    if (!served)
      return ["failed", `${name} is missing; install the chart, or run: ${installCrds(session)}`];
    const definition = await ifAllowed(client.get(CRDS, { name }));
    if (!definition) return ["unknown", "they are served, but their schemas cannot be read"];
    const stored = valueAt(definition, ["spec", "versions", 0, "schema", "openAPIV3Schema"]) as
      OpenApiSchema | undefined;
    const [first] = missingFields(openApiSchemaOf(custom), stored, "");
    if (first !== undefined)
      return [
        "failed",
        `${name} lacks ${first}, so it is Furiko's or an older Tenpu's; upgrade the chart`,
      ];
  }
  return ["ok", `${installed}, with every field`];
}

function checkLeader(leaders: readonly Leader[] | undefined): CheckResult {
  if (!leaders) return ["unknown", "you may not list Leases"];
  const alive = leaders
    .filter((leader) => leader.alive)
    .map(
      ({ lease: { metadata, spec } }) =>
        `${spec?.holderIdentity?.split("_")[0] ?? ""} holds ${keyOf(metadata)}, at version ${metadata.labels?.[LEADER_VERSION_LABEL] ?? ""}`,
    );
  if (alive.length > 0) return ["ok", alive.join("; ")];
  return [
    "failed",
    leaders.length > 0
      ? "nobody renews the Lease; look at the operator's pods and log"
      : "no operator has ever run; install the chart",
  ];
}

async function checkFuriko(session: Session): Promise<CheckResult> {
  const lease = { namespace: "furiko-system", name: "execution-controller" };
  const mend = `to switch, run: ${commandLine({ choice: session.choice }, "tenpu", "migrate", "from-furiko")}`;
  const [scheduler, webhooks] = await Promise.all([
    ifAllowed(schedulerOf(session, lease).then(String)),
    ifAllowed(liveWebhooks(session)),
  ]);
  if (scheduler === "Furiko")
    return [
      "failed",
      `it holds the Lease ${keyOf(lease)}, so Tenpu stands by and schedules nothing; ${mend}`,
    ];
  if (webhooks?.length)
    return ["failed", `its webhooks are still in place, and refuse Tenpu's Jobs; ${mend}`];
  return scheduler ? ["ok", "it is not in the way"] : ["unknown", "you may not read its Lease"];
}

async function checkWebhook({ client, namespace }: Session): Promise<CheckResult> {
  const template = {
    spec: { taskTemplate: { pod: { spec: { containers: [{ name: "main", image: "none" }] } } } },
  };
  const probe: Draft<JobConfig> = {
    apiVersion: API_VERSION,
    kind: "JobConfig",
    metadata: { namespace, generateName: "doctor-" },
    spec: { concurrency: { policy: "Allow" }, template },
  };
  const answer = await ifAllowed(client.create(JOB_CONFIGS, probe, { dryRun: true }));
  if (!answer) return ["unknown", "a JobConfig cannot be tried out in this namespace"];
  if (answer.spec.template.spec.maxAttempts !== undefined) return ["ok", "it answers"];
  return [
    "warning",
    "it is off or unreachable, so mistakes show only in status; the API server must reach the operator's webhook.port, by default 9443",
  ];
}

async function checkOwnPermissions(session: Session): Promise<CheckResult> {
  const lacking = await denied(session, USER_NEEDS);
  if (!lacking) return ["unknown", "this server does not say"];
  return lacking.length > 0
    ? ["warning", `you may not ${lacking.join(", ")}; the role edit has all that tenpu needs`]
    : ["ok", "you may use every command"];
}

async function checkOperatorPermissions(
  session: Session,
  leaders: readonly Leader[],
): Promise<CheckResult> {
  let checked: CheckResult = ["unknown", "its service account cannot be looked up"];
  for (const { lease } of leaders) {
    const { namespace = "" } = lease.metadata;
    const pod = await ifAllowed(
      session.client.get(PODS, {
        namespace,
        name: lease.spec?.holderIdentity?.split("_")[0] ?? "",
      }),
    );
    const lacking =
      pod &&
      (await denied(session, OPERATOR_NEEDS, {
        namespace,
        name: pod.spec.serviceAccountName ?? "default",
      }));
    if (lacking?.length === 0) return ["ok", `it may work in namespace ${session.namespace}`];
    if (lacking)
      checked = [
        "failed",
        `in namespace ${session.namespace} it may not ${lacking.join(", ")}; check the chart's namespaces`,
      ];
  }
  return checked;
}

/** Names the first few that are not Ready. Those that only wait for the operator come last. */
function checkReadiness(objects: readonly Reconciled[], otherwise: string): CheckResult {
  const faults = objects
    .toSorted((a, b) => Number(isCurrent(b)) - Number(isCurrent(a)))
    .flatMap((object) => {
      const why = whyNotReady(object);
      return why === undefined ? [] : `${object.metadata.name} is not Ready: ${why}`;
    });
  if (faults.length === 0) return ["ok", otherwise];
  const rest = faults.length > 3 ? [`and ${faults.length - 3} more`] : [];
  return ["warning", [...faults.slice(0, 3), ...rest].join("; ")];
}

async function checkNotifiers(session: Session): Promise<CheckResult> {
  const { client, namespace } = session;
  try {
    const { items } = await client.list(NOTIFIERS, { namespace });
    const ready = items.length > 0 ? `${plural(items.length, "Notifier")} Ready` : "none";
    return checkReadiness(items, `${ready} in namespace ${namespace}`);
  } catch (error) {
    if (hasStatus(error, 403)) return ["unknown", "you may not list Notifiers"];
    if (!hasStatus(error, 404)) throw error;
    return [
      "warning",
      `their CRD is missing, which only notifications need; upgrade the chart, or run: ${installCrds(session)}`,
    ];
  }
}

/** Undefined where no JobConfig follows another. */
async function checkChains({ client, namespace }: Session): Promise<CheckResult | undefined> {
  const configs = await ifAllowed(client.list(JOB_CONFIGS, { namespace }));
  const followers = configs?.items.filter(({ spec }) => spec.after) ?? [];
  if (followers.length === 0) return undefined;
  const ready = `${plural(followers.length, "follower")} Ready`;
  return checkReadiness(followers, `${ready} in namespace ${namespace}`);
}

function checkClocks(serverAheadMs: number, leaders: readonly Leader[]): CheckResult {
  const off = (ms: number): string =>
    `${Math.round(Math.abs(ms) / 1000)} s ${ms > 0 ? "ahead of" : "behind"} the API server's`;
  const wrong = leaders.find(({ aheadMs }) => Math.abs(aheadMs) > MAX_SKEW_MS);
  if (wrong)
    return [
      "failed",
      `the operator's clock is ${off(wrong.aheadMs)}, and its ticks with it; mend its node's time service`,
    ];
  if (Math.abs(serverAheadMs) > MAX_SKEW_MS)
    return [
      "warning",
      `this computer's clock is ${off(-serverAheadMs)}, which shifts kill and --after; set it`,
    ];
  return [
    "ok",
    `this computer ${leaders.length > 0 ? "and the operator agree" : "agrees"} with the API server`,
  ];
}

function checkZoneData(leader: Leader | undefined, nowMs: number): CheckResult {
  const [theirs, own = ""] = [
    leader?.lease.metadata.labels?.[LEADER_TZDATA_LABEL],
    process.versions.tz,
  ];
  if (!theirs) return ["unknown", `this command has ${own}; the operator's is not known`];
  if (theirs < own || Number.parseInt(theirs) < new Date(nowMs).getUTCFullYear() - 1)
    return [
      "warning",
      `the operator has ${theirs}, which is not the latest; rebuild its image on a current Node.js`,
    ];
  return [
    "ok",
    theirs === own
      ? theirs
      : `the operator has ${theirs}; this command has ${own}, so tenpu next may differ from it`,
  ];
}

export async function examine(session: Session): Promise<Check[]> {
  const { version, aheadMs } = await session.client.about();
  const nowMs = session.clock.nowMs() + aheadMs;
  const leaders = await leadersOf(session, nowMs);
  const alive = leaders?.filter((leader) => leader.alive) ?? [];
  const checks: Record<string, CheckResult | Promise<CheckResult | undefined>> = {
    "API server": ["ok", version],
    CRDs: checkCrds(session),
    Leader: checkLeader(leaders),
    Furiko: checkFuriko(session),
    Webhook: checkWebhook(session),
    "Your permissions": checkOwnPermissions(session),
    "Operator's permissions": checkOperatorPermissions(session, alive),
    Notifiers: checkNotifiers(session),
    Chains: checkChains(session),
    Archive: checkArchive(session, nowMs),
    Clocks: checkClocks(aheadMs, alive),
    "Zone data": checkZoneData(alive[0], nowMs),
  };
  const results = Object.entries(checks).map(async ([name, checking]) => {
    const checked = await Promise.resolve(checking).catch((error: unknown): CheckResult => [
      "failed",
      messageOf(error),
    ]);
    return checked ? [{ name, result: checked[0], message: checked[1] }] : [];
  });
  return (await Promise.all(results)).flat();
}
