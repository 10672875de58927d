import type { ConcurrencyPolicy } from "../../api/fields.ts";
import { type Starter, checkStarter, starterManifest } from "../../manifests/starter.ts";
import { warn } from "../output/terminal.ts";
import { commandOf } from "./init/command-line.ts";

export interface InitFlags {
  readonly image?: string;
  readonly schedule?: string;
  readonly timezone?: string;
  readonly concurrency: ConcurrencyPolicy;
  readonly namespace?: string;
}

const SOURCES: Record<keyof Starter, string> = {
  name: "NAME",
  namespace: "--namespace",
  image: "--image",
  schedule: "--schedule",
  timezone: "--timezone",
  concurrency: "--concurrency",
  command: "COMMAND",
};

const EXAMPLE = 'tenpu init nightly --image busybox --schedule "0 2 * * *" -- echo hello';

/** Commander does not say which operands came after `--`, and with no name the first did. */
function split(operands: readonly string[]): { name?: string; words: readonly string[] } {
  const dashes = process.argv.indexOf("--");
  const after = dashes < 0 ? operands.length - 1 : process.argv.length - dashes - 1;
  if (operands.length > after + 1) {
    const mend = `put the schedule in quotes and the command after --, as in: ${EXAMPLE}`;
    throw new Error(`there is more than a name before --; ${mend}`);
  }
  return after === operands.length
    ? { words: operands }
    : { name: operands[0], words: operands.slice(1) };
}

export async function init(operands: readonly string[], flags: InitFlags): Promise<void> {
  const { name, words } = split(operands);
  const command = words.length === 1 ? commandOf(words[0] ?? "") : words;
  let starter: Starter = { ...flags, name, command: words.length > 0 ? command : undefined };
  const refuseFaults = (): void => {
    const [fault] = checkStarter(starter, Date.now()).errors;
    if (fault) throw new Error(`${SOURCES[fault.field]}: ${fault.message}`);
  };
  refuseFaults();
  if (process.stdin.isTTY)
    starter = await (await import("./init/questions.ts")).askForMissing(starter);
  const missing = (["name", "image"] as const).filter((field) => starter[field] === undefined);
  if (missing.length > 0)
    throw new Error(
      `give ${missing.map((each) => SOURCES[each]).join(" and ")}, as in: ${EXAMPLE}`,
    );
  if (starter.timezone && !starter.schedule)
    throw new Error("--timezone has no effect without --schedule; give one, or leave it out");
  refuseFaults();
  for (const { field, message } of checkStarter(starter, Date.now()).warnings)
    warn(`${SOURCES[field]}: ${message}`);
  process.stdout.write(starterManifest(starter));
}
