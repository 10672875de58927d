// Follows docs/tutorial.md in a real shell. Marks after a block's language say what a reader sees:
// `terminal=first` runs or shows in the terminal of `tenpu local`, `exit=1` is meant to fail,
// and `repeatable` only looks, so it is tried again if it looked too early.
import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, onTestFinished } from "vitest";
import { Daemon } from "../../hack/cluster/daemon.ts";
import { eventually, scratchFolder } from "../support/processes.ts";
import { shellIn } from "../support/suggestions.ts";
import { type Block, type Page, parsePage } from "./pages.ts";
import { excerpt, wholeOutput } from "./shown-output.ts";

const scratch = scratchFolder();
const inFirst = (block?: Block) => block?.marks.includes("terminal=first");

/** A shell with a home of its own, which keeps its folder and variables from block to block. */
function terminals() {
  const [sh, state] = [shellIn(scratch), join(mkdtempSync(join(scratch, "state-")), "state")];
  const reset = () => writeFileSync(state, "cd\n");
  reset();
  return {
    type: (text: string) =>
      sh(`exec 2>&1; . '${state}'; set -e\n${text}\n{ export -p; echo 'cd "$PWD"'; } > '${state}'`),
    /** Leaves the command running, and opens a new terminal. */
    leaveRunning(text: string) {
      const script = `${readFileSync(state, "utf8")}\nexec ${text}`;
      reset();
      const daemon = Daemon.spawn(["sh", "-c", script], `${state}.log`);
      onTestFinished(async () => void (await daemon.stop("SIGTERM")));
      return daemon;
    },
  };
}

/** Resolves to the command that is left running. */
async function follow({ path, blocks }: Page, timeoutMs = 30_000): Promise<Daemon | undefined> {
  const { type, leaveRunning } = terminals();
  let first: Daemon | undefined;
  for (const [i, block] of blocks.entries()) {
    const [{ language, marks, text, line }, next] = [block, blocks[i + 1]];
    const where = `${path}:${line}`;
    if (language === "sh" && inFirst(block)) first = leaveRunning(text);
    else if (inFirst(block))
      await eventually(() => expect(first?.log, where).toMatch(excerpt(text)), timeoutMs);
    else if (language === "sh") {
      const check = async () => {
        const { status, stdout } = await type(text);
        expect(status, `${where}: ${stdout}`).toBe(marks.includes("exit=1") ? 1 : 0);
        if (next && next.language !== "sh" && !inFirst(next))
          expect(stdout, where).toMatch(wholeOutput(next.text));
        else expect(stdout, where).toBe("");
      };
      await (marks.includes("repeatable") ? eventually(check, timeoutMs) : check());
    } else expect(blocks[i - 1]?.language, `${where} is no command's output`).toBe("sh");
  }
  return first;
}

/** At 09:30 in Berlin the tutorial's own schedule fires, and adds a Job that the page does not show. */
async function avoidTheMorningTick() {
  const now = () => new Date().toLocaleTimeString("en-GB", { timeZone: "Europe/Berlin" });
  while (now().startsWith("09:29")) await sleep(1000);
}

describe("the tutorial", () => {
  it("works as printed", { timeout: 180_000 }, async () => {
    await avoidTheMorningTick();
    const local = await follow(await parsePage("docs/tutorial.md"));
    expect(await local!.stop("SIGINT")).toBe(0);
  });

  const fenced = (...blocks: string[]) => blocks.map((each) => `\`\`\`${each}\n\`\`\``).join("\n");

  it.each([
    ["a command that fails", fenced("sh\nfalse\ntrue"), /x.md:1/],
    ["a failure that does not come", fenced("sh exit=1\ntrue"), /x.md:1/],
    ["other output", fenced("sh\necho 2025-12-22", "text\n2025-12-23"), /to match/],
    ["a line too many", fenced("sh\necho a; echo b", "text\na"), /to match/],
    ["output that is not shown", fenced("sh\necho a"), /to be ''/],
    ["output of no command", fenced("text\na"), /no command's output/],
    [
      "a line that the first terminal lacks",
      fenced("sh\ntrue", "sh terminal=first\necho a", "text terminal=first\nb"),
      /to match/,
    ],
  ])("would fail on %s", async (_, text, fault) => {
    await expect(follow(await parsePage("x.md", text), 300)).rejects.toThrow(fault);
  });
});
