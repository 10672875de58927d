#!/usr/bin/env node
/** The `tenpu` command. Each command's code is loaded only when it runs. */
import { basename } from "node:path";
import { Argument, Command } from "commander";
import { VERSION } from "../operator/version.ts";
import { defineActions } from "./definitions/actions.ts";
import { defineFileCommands } from "./definitions/files.ts";
import { defineOperatorCommand } from "./definitions/operator.ts";
import { defineQuestions } from "./definitions/questions.ts";
import { withCommandFirst } from "./definitions/shared.ts";
import { remark } from "./terminal.ts";

const program = new Command(
  basename(process.argv[1] ?? "").startsWith("kubectl-") ? "kubectl tenpu" : "tenpu",
)
  .description("A cron and job-queue execution controller for Kubernetes.")
  .version(VERSION)
  .showHelpAfterError("(add --help for the usage)");

defineActions(program.commandsGroup("Act on a cluster:"));
defineQuestions(program.commandsGroup("Ask a cluster:"));
defineFileCommands(program.commandsGroup("Work with manifests:"));
defineOperatorCommand(program.commandsGroup("Other:"));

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

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on("error", () => process.exit());

try {
  await program.parseAsync(withCommandFirst(process.argv.slice(2)), { from: "user" });
} catch (error) {
  // Ctrl-C at a prompt.
  if (error instanceof Error && error.name === "ExitPromptError") process.exit(130);
  remark(`error: ${error instanceof Error ? error.message : String(error)}`);
  process.exit(1);
}
