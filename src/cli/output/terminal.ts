import type { Diagnostic } from "../../manifests/read.ts";

// eslint-disable-next-line no-control-regex -- colour sequences go whole, leaving no litter
const COLOUR = /\x1b\[[\d;]*m/g;

/** Text from a file or a cluster, without the characters that could drive a terminal. */
export function printable(text: string): string {
  return text.replace(COLOUR, "").replace(/[^\P{Cc}\t]|[\u202a-\u202e\u2066-\u2069]/gu, " ");
}

export function say(line = ""): void {
  process.stdout.write(`${printable(line)}\n`);
}

/** For the person, and not for a script that reads the output. */
export function remark(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

export function warn(message: string): void {
  remark(`warning: ${message}`);
}

/** Prints them as a compiler would, so that editors can follow. Returns how many are errors. */
export function report(diagnostics: readonly Diagnostic[]): number {
  for (const { file, line, severity, message } of diagnostics) {
    process.stderr.write(
      `${printable(`${file}${line === undefined ? "" : `:${line}`}: ${severity}: ${message}`)}\n`,
    );
  }
  return diagnostics.filter(({ severity }) => severity === "error").length;
}
