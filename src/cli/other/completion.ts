/** Shell completion. Each script asks `tenpu __complete` with the words so far. */
import type { Command } from "commander";
import type { Resource } from "../../api/kubernetes.ts";
import { withCommandFirst } from "../flags/common.ts";

// With no terminal to read, a credential plugin cannot wait at a prompt that nobody sees.
export const SCRIPTS = {
  bash: `_tenpu() {
  local IFS=$'\\n'
  COMPREPLY=($(tenpu __complete -- "\${COMP_WORDS[@]:1:COMP_CWORD}" </dev/null 2>/dev/null))
}
complete -o default -F _tenpu tenpu
`,
  zsh: `#compdef tenpu
_tenpu() {
  local -a found=(\${(f)"$(tenpu __complete -- "\${(@)words[2,CURRENT]}" </dev/null 2>/dev/null)"})
  if (( $#found )); then compadd -a found; else _files; fi
}
compdef _tenpu tenpu
`,
  fish: `complete -c tenpu -a '(tenpu __complete -- (commandline -opc)[2..] (commandline -ct) </dev/null 2>/dev/null)'
`,
};

async function namesOf(
  kinds: readonly string[],
  command: Command,
  args: string[],
): Promise<string[]> {
  if (!["job", "jobconfig", "notifier"].some((kind) => kinds.includes(kind))) return [];
  const [{ inCluster }, { JOB_CONFIGS }, { JOBS }, { NOTIFIERS }] = await Promise.all([
    import("../cluster.ts"),
    import("../../api/job-config.ts"),
    import("../../api/job.ts"),
    import("../../api/notifier.ts"),
  ]);
  command.parseOptions(args);
  return inCluster(command.opts(), async ({ client, namespace }) => {
    const resources = ([JOB_CONFIGS, JOBS, NOTIFIERS] as Resource[]).filter(({ kind }) =>
      kinds.includes(kind.toLowerCase()),
    );
    const lists = await Promise.all(
      resources.map((resource) => client.list(resource, { namespace })),
    );
    return lists.flatMap(({ items }) => items.map(({ metadata }) => metadata.name));
  });
}

async function candidatesOf(
  program: Command,
  before: readonly string[],
  current: string,
): Promise<readonly string[]> {
  const args = withCommandFirst(before);
  let command = program;
  for (
    let child;
    (child = command.commands.find((each) =>
      [each.name(), ...each.aliases()].includes(args[0] ?? ""),
    ));
    args.shift()
  )
    command = child;
  const help = command.createHelp();
  const option = command.options.find(
    ({ short, long, required }) => required && [short, long].includes(before.at(-1) ?? ""),
  );
  if (option)
    return (
      option.argChoices ??
      namesOf(option.flags.match(/(?<=<)\w+(?=>)/) ?? [], command, args.slice(0, -1))
    );
  if (current.startsWith("-"))
    return help.visibleOptions(command).flatMap(({ long }) => long ?? []);
  if (command.commands.length > 0) return help.visibleCommands(command).map((each) => each.name());
  const [argument] = command.registeredArguments;
  return argument?.argChoices ?? namesOf(argument?.name().split("|") ?? [], command, args);
}

/** The last of `words` is the one being typed. */
export async function complete(program: Command, words: readonly string[]): Promise<void> {
  const current = words.at(-1) ?? "";
  const candidates = await candidatesOf(program, words.slice(0, -1), current);
  process.stdout.write(
    candidates
      .filter((each) => each.startsWith(current))
      .map((each) => `${each}\n`)
      .join(""),
  );
}
