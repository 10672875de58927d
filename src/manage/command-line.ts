/** Commands for a person to paste. Each names its cluster and namespace, so it means the same in any terminal. */

/** What chooses a session's cluster. Under a pod's service account, nothing does. */
export interface ClusterChoice {
  /** The variable KUBECONFIG, for a terminal that may not have it. */
  readonly variable?: string;
  readonly kubeconfig?: string;
  readonly context?: string;
  readonly cluster?: string;
}

export interface CommandTarget {
  readonly choice?: ClusterChoice;
  /** Absent for a command that is about no one namespace. */
  readonly namespace?: string;
}

/** For a POSIX shell. */
export function shellWord(text: string): string {
  return /^\w[\w.,:/@=+-]*$|^[/-][\w./-]*$/.test(text)
    ? text
    : `'${text.replaceAll("'", `'\\''`)}'`;
}

export function targetFlags({ namespace, choice = {} }: CommandTarget): string {
  const { context, cluster, kubeconfig } = choice;
  return Object.entries({
    "-n": namespace,
    "--context": context,
    "--cluster": cluster,
    "--kubeconfig": kubeconfig,
  })
    .flatMap(([flag, value]) => (value ? [flag, shellWord(value)] : []))
    .join(" ");
}

export function commandLine(
  target: CommandTarget,
  program: "tenpu" | "kubectl",
  ...args: string[]
): string {
  const { variable } = target.choice ?? {};
  return [
    variable && `KUBECONFIG=${shellWord(variable)}`,
    program,
    ...args.map(shellWord),
    targetFlags(target),
  ]
    .filter(Boolean)
    .join(" ");
}

/** The words of a line, and the command that ends it. A command starts its line or follows a colon. */
export function splitAtCommand(line: string): [words: string, command: string] {
  const start = line.search(/(?<=^|: )(KUBECONFIG=|tenpu |kubectl )/);
  return start < 0 ? [line, ""] : [line.slice(0, start), line.slice(start)];
}

/** The operator suggests `tenpu resume` in status and Events, but cannot know the reader's context. */
export function withChoice(message: string, choice: ClusterChoice | undefined): string {
  return message.replace(/tenpu resume (\S+) -n (\S+)$/, (_, name: string, namespace: string) =>
    commandLine({ choice, namespace }, "tenpu", "resume", name),
  );
}
