#!/usr/bin/env node
/** The `tenpu` command. Each command's code is loaded only when it runs. */
import { basename } from "node:path";
import { Command } from "commander";
import { VERSION } from "../operator/version.ts";
import { defineActions } from "./act/definitions.ts";
import { defineQuestions } from "./ask/definitions.ts";
import { defineFileCommands } from "./files/definitions.ts";
import { withCommandFirst } from "./flags/common.ts";
import { defineOtherCommands } from "./other/definitions.ts";
import { remark } from "./output/terminal.ts";

const program = new Command(
  basename(process.argv[1] ?? "").startsWith("kubectl-") ? "kubectl tenpu" : "tenpu",
)
  .description("A cron and job-queue execution controller for Kubernetes.")
  .version(VERSION)
  .showHelpAfterError("(add --help for the usage)");

defineActions(program.commandsGroup("Act on a cluster:"));
defineQuestions(program.commandsGroup("Ask a cluster:"));
defineFileCommands(program.commandsGroup("Work with manifests:"));
defineOtherCommands(program.commandsGroup("Other:"));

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
