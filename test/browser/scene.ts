// A cluster with an hour behind it, which the real operator has lived through on a virtual clock.
// It then goes on in real time. Usage: scene.ts KUBECONFIG
import { writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { LEADER_VERSION_LABEL } from "../../src/api/names.ts";
import { DEFAULT_SETTINGS } from "../../src/api/settings.ts";
import { Router } from "../../src/local/api/router.ts";
import { startServer } from "../../src/local/api/server.ts";
import { kubeconfigFor } from "../../src/local/cluster.ts";
import { LEASE, World } from "../simulation/world.ts";
import { backlog, job, jobConfig, template } from "../support/objects.ts";

const world = new World(1, Date.now() - 70 * 60_000);
const catchUp = (minutesAgo = 0) =>
  world.time.advance(Math.max(0, Date.now() - minutesAgo * 60_000 - world.time.nowMs()));
const takes = (seconds: number, how = "succeed", rest = {}) => ({
  template: template([how, String(seconds)], rest),
});

function add(path: string, cron: string | undefined, given: object) {
  const [namespace, name] = path.split("/");
  const history = { ttlSecondsAfterFinished: 86_400 };
  const created = world.create(
    jobConfig(name!, { namespace, cron, policy: "Forbid", history, ...given }),
  );
  if (created.kind === "Status") throw new Error(created.message);
  return created;
}

world.start({
  lease: {
    ref: LEASE,
    identity: "demo",
    durationSeconds: 15,
    labels: { [LEADER_VERSION_LABEL]: "demo" },
  },
} as any);
await world.advance(1);
const options = [
  { name: "account", label: "Account", type: "String", required: true, string: { default: "all" } },
  {
    name: "currency",
    label: "Currency",
    type: "Select",
    select: { values: ["EUR", "GBP", "USD"], default: "EUR" },
  },
  {
    name: "rails",
    label: "Rails",
    type: "Multi",
    multi: { values: ["SEPA", "SWIFT", "cards"], default: ["SEPA"], delimiter: "," },
  },
  { name: "dry-run", label: "Dry run", type: "Bool" },
];
const payouts = add("payments/payouts", "*/5 * * * *", {
  timezone: "America/New_York",
  options,
  ...takes(95),
});
add("payments/fx-rates", "*/2 * * * *", takes(20));
add("payments/reconcile-ledger", "0,30 * * * *", { timezone: "Europe/London", ...takes(610) });
add("data/sync-warehouse", "*/4 * * * *", takes(430));
add("data/nightly-etl", "30 2 * * *", { timezone: "Asia/Singapore", ...takes(900) });
add(
  "data/export-regions",
  "*/20 * * * *",
  takes(200, "succeed", { parallelism: { withKeys: ["eu", "us", "apac"] } }),
);
add("data/hourly-rollup", "0 * * * *", takes(780));
add("platform/backup-postgres", "0 * * * *", takes(340));
add("platform/prune-images", "0 4 * * 0", { schedule: { disabled: true } });
const scale = {
  pollingInterval: 30,
  maxReplicaCount: 3,
  triggers: [backlog("mail", { name: "outbox" })],
};
add("platform/send-mail", undefined, { policy: "Allow", scale, ...takes(170) });

for (const [minutesAgo, mail] of [
  [52, 2],
  [49, 0],
  [21, 1],
  [17, 0],
  [12, 0],
] as const) {
  await catchUp(minutesAgo);
  world.backlogs.mail = mail;
}
world.patch(payouts, {
  spec: { template: { spec: takes(35, "fail", { maxAttempts: 2 }).template } },
});
await catchUp(2);
world.backlogs.mail = 14;
world.create(job("migrate-schema", takes(41), { namespace: "platform" }));
await catchUp();

const LOG = [
  "Loading due payouts",
  "Found 1284 payouts in EUR",
  "Sending batch 1 of 3",
  "Sending batch 2 of 3",
  "error: the bank's gateway answered 503",
];
const router = new Router(world.registry, world.time, () => (write, end) => {
  write(`${LOG.join("\n")}\n`);
  end();
  return () => {};
});
writeFileSync(
  process.argv[2]!,
  kubeconfigFor(await startServer(router, () => DEFAULT_SETTINGS)).replaceAll(
    "tenpu-local",
    "demo",
  ),
);
console.log("ready");
for (;;) await catchUp().then(() => sleep(100));
