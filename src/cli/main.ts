#!/usr/bin/env node
/** The `tenpu` command. Each command's code is loaded only when it runs. */
import { Command, Option } from "commander";
import { messageOf } from "../api/text.ts";
import { VERSION } from "../operator/version.ts";
import {
  address,
  collect,
  FURIKO_LEASE,
  FURIKO_SETTINGS,
  integer,
  objectRef,
} from "./arguments.ts";
import type { BackfillFlags } from "./backfill.ts";
import type { ClusterFlags } from "./cluster.ts";
import type { ControllerFlags } from "./controller.ts";
import type { LocalFlags } from "./local.ts";
import type { NextFlags } from "./next.ts";
import { printable } from "./terminal.ts";
import type { ValidateFlags } from "./validate.ts";

const FILES = "a manifest, a folder of them, or - for standard input; repeatable";

const program = new Command("tenpu")
  .description("A cron and job-queue execution controller for Kubernetes.")
  .version(VERSION)
  .showHelpAfterError("(add --help for the usage)");

program
  .command("local")
  .description("Run Jobs on this computer, with no cluster. Images are ignored.")
  .option("-f, --filename <path>", FILES, collect(String))
  .option("--kubeconfig-out <file>", "where to write the kubeconfig (default: a temporary file)")
  .action(async (flags: LocalFlags) => (await import("./local.ts")).local(flags));

program
  .command("next")
  .description("Show the coming ticks of a cron expression.")
  .argument("<expression>", "in quotes, such as '30 9 * * MON-FRI'")
  .option("--timezone <zone>", "the schedule's zone", "UTC")
  .option("--from <time>", "show ticks after this RFC 3339 time (default: now)")
  .option("--count <n>", "how many to show", integer(1, 100_000), 5)
  .option("--name <namespace/name>", "the JobConfig, on which the meaning of H depends", objectRef)
  .addOption(new Option("-o, --output <format>", "print an array of UTC times").choices(["json"]))
  .action(async (expression: string, flags: NextFlags) =>
    (await import("./next.ts")).next(expression, flags),
  );

program
  .command("validate")
  .description("Check manifests as the webhook would, with no cluster. Exits 1 on any error.")
  .requiredOption("-f, --filename <path>", FILES, collect(String))
  .option("-n, --namespace <name>", "the namespace of objects that name none", "default")
  .action(async (flags: ValidateFlags) => (await import("./validate.ts")).validate(flags));

function clusterCommand(name: string): Command {
  return program
    .command(name)
    .option("--kubeconfig <file>", "default: KUBECONFIG, or ~/.kube/config")
    .option("--context <name>", "the kubeconfig's context to use")
    .option("-n, --namespace <name>", "default: the context's");
}

clusterCommand("backfill")
  .description("Run the ticks of a past range. With no flag, list the backfills.")
  .argument("<jobconfig>")
  .option("--from <time>", "an RFC 3339 time, or a date in the schedule's zone; included")
  .option("--to <time>", "likewise")
  .option(
    "--parallel <n>",
    "how many Jobs at once, within the concurrency limit",
    integer(1, 10_000),
    1,
  )
  .option("--dry-run", "only print the ticks")
  .option("-w, --watch [id]", "follow it to its end; exits 1 unless every Job succeeded")
  .addOption(
    new Option("--cancel [id]", "start no more of its Jobs").conflicts([
      "from",
      "to",
      "watch",
      "dryRun",
    ]),
  )
  .action(async (name: string, flags: BackfillFlags) =>
    (await import("./backfill.ts")).backfill(name, flags),
  );

clusterCommand("resume")
  .description("Start a schedule again that stopAfter has stopped.")
  .argument("<jobconfig>")
  .action(async (name: string, flags: ClusterFlags) =>
    (await import("./resume.ts")).resume(name, flags),
  );

program
  .command("controller")
  .description("Run the operator against a cluster.")
  .option(
    "--kubeconfig <file>",
    "default: KUBECONFIG, the pod's service account, or ~/.kube/config",
  )
  .option("--watch-namespace <name>", "act only in this namespace; repeatable", collect(String))
  .option(
    "--lease <namespace/name>",
    "the Lease that elects the leader (default: tenpu, in the own namespace)",
    objectRef,
  )
  .option(
    "--lease-duration <seconds>",
    "how long a silent leader keeps the Lease",
    integer(3, 3600),
    15,
  )
  .option(
    "--furiko-lease <namespace/name>",
    `held too, so that Furiko cannot act (default: ${FURIKO_LEASE})`,
    objectRef,
  )
  .option("--no-furiko-lease", "do not guard against a running Furiko")
  .option(
    "--settings <namespace/name>",
    `a ConfigMap and Secret of settings; repeatable, the last wins (default: ${FURIKO_SETTINGS})`,
    collect(objectRef),
  )
  .option("--http-address <[host]:port>", "serve /healthz, /readyz and /metrics", address)
  .option("--no-jobconfig-metrics", "leave out the metrics that have one series per JobConfig")
  .option("--webhook-address <[host]:port>", "serve the admission webhook", address)
  .option("--webhook-cert-dir <folder>", "take its certificate from tls.crt and tls.key there")
  .option(
    "--webhook-secret <namespace/name>",
    "or make its certificate and keep it in this Secret",
    objectRef,
  )
  .option(
    "--webhook-configuration <name>",
    "the MutatingWebhookConfiguration that must trust it",
    "tenpu",
  )
  .addOption(
    new Option("--log-level <level>", "the least severe to log")
      .choices(["debug", "info", "warn", "error"])
      .default("info"),
  )
  .action(async (flags: ControllerFlags) => (await import("./controller.ts")).controller(flags));

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on("error", () => process.exit());

try {
  await program.parseAsync();
} catch (error) {
  process.stderr.write(`error: ${printable(messageOf(error))}\n`);
  process.exit(1);
}
