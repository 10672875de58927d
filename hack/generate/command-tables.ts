/** The usage and flags of each command in docs/commands.md. The text around them is written by hand. */
import { Command, type Option } from "commander";
import { defineActions } from "../../src/cli/act/definitions.ts";
import { defineQuestions } from "../../src/cli/ask/definitions.ts";
import { defineFileCommands } from "../../src/cli/files/definitions.ts";
import { clusterOptions } from "../../src/cli/flags/common.ts";
import { defineOtherCommands } from "../../src/cli/other/definitions.ts";
import { alignedTable, code, plain, withParts } from "./markdown.ts";

/** The `tenpu` command as `src/cli/main.ts` defines it, without running it. */
export function commandTree(): Command {
  const program = new Command("tenpu");
  for (const define of [defineActions, defineQuestions, defineFileCommands, defineOtherCommands])
    define(program);
  return program;
}

const childrenOf = (command: Command): Command[] =>
  command
    .createHelp()
    .visibleCommands(command)
    .filter((child) => child.name() !== "help");

const pathOf = (command: Command): string =>
  command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();

const isClusterOption = ({ helpGroupHeading }: Option): boolean =>
  helpGroupHeading === "Cluster options:";

function rowOf(option: Option): string[] {
  const { flags, description, argChoices, mandatory } = option;
  const choices = argChoices?.map(code).join(", ");
  const preset: unknown = option.defaultValue;
  const notes = [
    plain(description).replace(/(?<=^|\s)--[a-z-]+/g, code),
    choices && `one of ${choices}`,
    mandatory && "required",
    (typeof preset === "string" || typeof preset === "number") && `default: ${code(`${preset}`)}`,
  ];
  return [code(flags), notes.filter(Boolean).join("; ")];
}

function rowsOf(command: Command): string[][] {
  return [
    ...command.registeredArguments
      .filter(({ description }) => description)
      .map((argument) => [code(argument.name()), plain(argument.description)]),
    ...command.options.filter((option) => !option.hidden && !isClusterOption(option)).map(rowOf),
  ];
}

function usageOf(command: Command): string {
  const aliases = command.aliases();
  const usage = `${pathOf(command)} ${command.usage()}`;
  return aliases.length > 0 ? `${usage}   # or ${aliases.join(", ")}` : usage;
}

/** Subcommands share one table, in which a flag that only some of them take says so. */
function describe(command: Command): string {
  const children = childrenOf(command);
  const forms = children.length > 0 ? children : [command];
  const takers = new Map<string, { row: string[]; names: string[] }>();
  for (const form of forms) {
    for (const row of rowsOf(form)) {
      const names = takers.get(row.join())?.names ?? [];
      takers.set(row.join(), { row, names: [...names, form.name()] });
    }
  }
  const rows = [...takers.values()].map(({ row: [flag = "", meaning = ""], names }) => [
    flag,
    names.length < forms.length ? `for ${names.map(code).join(", ")}: ${meaning}` : meaning,
  ]);
  const inCluster = forms.some(({ options }) => options.some(isClusterOption));
  return [
    plain((children.length === 1 ? forms[0] : command)?.description() ?? ""),
    `\`\`\`text\n${forms.map(usageOf).join("\n")}\n\`\`\``,
    rows.length > 0 && alignedTable([["Argument or flag", "Meaning"], ...rows]),
    inCluster && "It takes the [cluster flags](#cluster-flags).",
  ]
    .filter(Boolean)
    .join("\n\n");
}

export function withCommandTables(page: string): string {
  const shared = clusterOptions().filter(({ hidden }) => !hidden);
  return withParts(page, [
    ["Cluster flags", alignedTable([["Flag", "Meaning"], ...shared.map(rowOf)])],
    ...childrenOf(commandTree()).map((each): [string, string] => [pathOf(each), describe(each)]),
  ]);
}
