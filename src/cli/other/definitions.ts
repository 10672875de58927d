/** The operator, the archive, and shell completion. */
import { Argument, type Command, Option } from "commander";
import { ARCHIVE_DEFAULTS } from "../../api/archive-defaults.ts";
import {
  address,
  collect,
  FURIKO_LEASE,
  FURIKO_SETTINGS,
  integer,
  objectRef,
} from "../flags/parsers.ts";
import type { ArchiveFlags } from "./archive.ts";
import type { ControllerFlags } from "./controller.ts";

function serverCommand(program: Command, name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .option(
      "--kubeconfig <file>",
      "default: KUBECONFIG, ~/.kube/config, or the pod's service account",
    )
    .option("--watch-namespace <name>", "act only in this namespace; repeatable", collect(String))
    .option("--http-address <[host]:port>", "serve /healthz, /readyz and /metrics", address)
    .addOption(
      new Option("--log-level <level>", "the least severe to log")
        .choices(["debug", "info", "warn", "error"])
        .default("info"),
    );
}

function defineArchive(program: Command): void {
  const { retentionDays, maxLogBytes, maxFollowedLogs } = ARCHIVE_DEFAULTS;
  serverCommand(
    program,
    "archive",
    "Copy ended Jobs and their logs to PostgreSQL, and serve them as runs.",
  )
    .addOption(
      new Option("--database <url>", "PostgreSQL, as psql takes it")
        .env("TENPU_ARCHIVE_DATABASE")
        .makeOptionMandatory(),
    )
    .option(
      "--retention-days <days>",
      "how long a run is kept after its end",
      integer(1, 36_500),
      retentionDays,
    )
    .option(
      "--max-log-bytes <bytes>",
      "a longer log keeps its start and its end",
      integer(4096, 2 ** 27),
      maxLogBytes,
    )
    .option(
      "--max-followed-logs <count>",
      "running containers whose logs are read as they are written",
      integer(0, 10_000),
      maxFollowedLogs,
    )
    .option(
      "--inherit-namespace <name>",
      "let it see the runs of earlier namespaces of its name; repeatable, * is all",
      collect(String),
    )
    .option(
      "--lease <namespace/name>",
      "the Lease that elects who collects (default: tenpu-archive, in the own namespace)",
      objectRef,
    )
    .option("--api-address <[host]:port>", "serve runs to the API server", address)
    .option(
      "--api-secret <namespace/name>",
      "make the certificate for that, and keep it in this Secret",
      objectRef,
    )
    .action(async (flags: ArchiveFlags) => (await import("./archive.ts")).archive(flags));
}

function defineController(program: Command): void {
  serverCommand(program, "controller", "Run the operator against a cluster.")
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
    .option(
      "--max-writes-per-second <count>",
      "cap the controllers' writes; 0 is no cap",
      integer(0, 100_000),
    )
    .option("--no-jobconfig-metrics", "leave out the metrics that have one series per JobConfig")
    .option("--webhook-address <[host]:port>", "serve the admission webhook", address)
    .option(
      "--webhook-cert-dir <folder>",
      "take its certificate from tls.crt and tls.key there, and its token from token",
    )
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
    .action(async (flags: ControllerFlags) => (await import("./controller.ts")).controller(flags));
}

export function defineOtherCommands(program: Command): void {
  defineController(program);
  defineArchive(program);

  program
    .command("completion")
    .description("Print a completion script. In bash: source <(tenpu completion bash)")
    .addArgument(new Argument("<shell>").choices(["bash", "zsh", "fish"]))
    .action(
      async (shell: "bash" | "zsh" | "fish") =>
        void process.stdout.write((await import("./completion.ts")).SCRIPTS[shell]),
    );
  program
    .command("__complete", { hidden: true })
    .argument("[words...]")
    .action(async (words: string[]) => (await import("./completion.ts")).complete(program, words));
}
