/** The operator, and shell completion. */
import { Argument, type Command, Option } from "commander";
import {
  address,
  collect,
  FURIKO_LEASE,
  FURIKO_SETTINGS,
  integer,
  objectRef,
} from "../flags/parsers.ts";
import type { ControllerFlags } from "./controller.ts";

function defineController(program: Command): void {
  program
    .command("controller")
    .description("Run the operator against a cluster.")
    .option(
      "--kubeconfig <file>",
      "default: KUBECONFIG, ~/.kube/config, or the pod's service account",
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
    .option(
      "--max-writes-per-second <count>",
      "cap the controllers' writes; 0 is no cap",
      integer(0, 100_000),
    )
    .option("--http-address <[host]:port>", "serve /healthz, /readyz and /metrics", address)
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
    .addOption(
      new Option("--log-level <level>", "the least severe to log")
        .choices(["debug", "info", "warn", "error"])
        .default("info"),
    )
    .action(async (flags: ControllerFlags) => (await import("./controller.ts")).controller(flags));
}

export function defineOtherCommands(program: Command): void {
  defineController(program);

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
