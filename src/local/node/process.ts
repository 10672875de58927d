/** One container, as a process group on this computer. */
import { type ChildProcess, spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import type { Termination } from "../../api/kubernetes.ts";
import { messageOf, quote } from "../../api/text.ts";
import type { Invocation } from "./environment.ts";

/** How long output may keep coming from a process that has left the group. */
const FLUSH_MS = 500;

export interface RunningProcess {
  readonly ended: Promise<Termination>;
  readonly signal: (signal: NodeJS.Signals) => void;
}

function startError(error: unknown, { argv: [program], cwd }: Invocation): Termination {
  let message = messageOf(error);
  if (program === undefined)
    message = "the container has no command, and an image's own is not run here; add one";
  else if (cwd !== undefined && !existsSync(cwd))
    message = `the workingDir ${quote(cwd)} is not on this computer`;
  else if (message.endsWith("ENOENT"))
    message = `${quote(program)} is not installed on this computer`;
  return { exitCode: 128, reason: "StartError", message };
}

function signalGroup({ pid }: ChildProcess, signal: NodeJS.Signals): void {
  try {
    if (pid !== undefined) process.kill(process.platform === "win32" ? pid : -pid, signal);
  } catch {
    // The group has no process left.
  }
}

export function startProcess(
  invocation: Invocation,
  onOutput: (bytes: Buffer) => void,
): RunningProcess {
  const {
    argv: [program = "", ...args],
    env,
    cwd,
  } = invocation;
  let child: ChildProcess;
  try {
    // A group of its own keeps Ctrl-C from it, and lets its children be stopped with it.
    child = spawn(program, args, {
      env,
      cwd,
      detached: process.platform !== "win32",
      stdio: ["ignore", "pipe", "pipe"],
    });
  } catch (error) {
    return { ended: Promise.resolve(startError(error, invocation)), signal: () => undefined };
  }
  const pipes = [child.stdout, child.stderr];
  for (const pipe of pipes) pipe?.on("data", onOutput);
  let exited = false;
  child.once("exit", () => {
    exited = true;
    // As in a container, nothing outlives the first process.
    signalGroup(child, "SIGKILL");
    setTimeout(() => pipes.forEach((pipe) => pipe?.destroy()), FLUSH_MS).unref();
  });
  const ended = new Promise<Termination>((resolve) => {
    child.once("error", (error) => resolve(startError(error, invocation)));
    child.once("close", (code, signal) => {
      const exitCode = code ?? 128 + (signal ? constants.signals[signal] : 0);
      resolve({ exitCode, reason: exitCode === 0 ? "Completed" : "Error" });
    });
  });
  return {
    ended,
    signal(signal) {
      if (!exited) signalGroup(child, signal);
    },
  };
}
