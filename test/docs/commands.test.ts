// Most commands in the manual need a cluster, so they are held against the command's definitions.
import type { Command } from "commander";
import { describe, expect, it } from "vitest";
import { commandTree } from "../../hack/generate/command-tables.ts";
import { tenpu } from "../support/processes.ts";
import { type Page, PAGES, parsePage } from "./pages.ts";

/** The words of each `tenpu` command in a shell block, or after a prompt in any other. */
function commandsIn({ blocks }: Page) {
  return blocks.flatMap(({ language, text, line }) => {
    const start = language === "sh" ? /(?:^ *|[|(] *|^\w+=\S+ )tenpu (.*)/gm : /^\$ tenpu (.*)/gm;
    return [...text.replaceAll("\\\n", " ").matchAll(start)].map(([, rest]) => {
      const words: string[] = rest!.match(/(?:'[^']*'|"[^"]*"|[^\s)])+/g)!;
      const end = words.findIndex((word) => /^[#|>&]/.test(word));
      return { line, words: end < 0 ? words : words.slice(0, end) };
    });
  });
}

function disarmed(command: Command): Command {
  command.exitOverride().configureOutput({ writeOut() {}, writeErr() {} });
  if (command.commands.length === 0) command.action(() => {});
  command.commands.forEach(disarmed);
  return command;
}

function faultsIn(page: Page): string[] {
  return commandsIn(page).flatMap(({ line, words }) => {
    try {
      disarmed(commandTree().version("0")).parse(words, { from: "user" });
      return [];
    } catch (error: any) {
      return error.exitCode === 0 ? [] : [`${page.path}:${line}: ${error.message.split("\n")[0]}`];
    }
  });
}

describe("the tenpu commands", () => {
  it.each(PAGES.filter((page) => commandsIn(page).length > 0))(
    "in $path have the arguments and flags that they need",
    (page) => {
      expect(faultsIn(page)).toEqual([]);
    },
  );

  it.each([
    ["sh\ntenpu refill payouts", /unknown command 'refill'/],
    ["sh\ncat a | tenpu validate -f - \\\n  --lax # a remark", /unknown option '--lax'/],
    ["sh\ntenpu list jobs -o table", /'table' is invalid/],
    ["text\n$ tenpu why", /missing required argument/],
  ])("are reported for the mistake in %j", async (block, fault) => {
    expect(faultsIn(await parsePage("x.md", `\`\`\`${block}\n\`\`\``)).join()).toMatch(fault);
  });

  it("that --help lists each have a section in the reference, and no others do", () => {
    const listed = [...tenpu(["--help"]).stdout.matchAll(/^ {2}(?!help)([a-z]+)/gm)];
    const { anchors } = PAGES.find(({ path }) => path === "docs/commands.md")!;
    expect(new Set(anchors.filter((anchor) => anchor.startsWith("tenpu-")))).toEqual(
      new Set(listed.map(([, name]) => `tenpu-${name}`)),
    );
  });
});
