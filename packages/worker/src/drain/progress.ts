/** Progress for a person: a bar on a terminal, lines elsewhere. */

export interface Progress {
  /** By this process. */
  readonly handled: number;
  readonly failed: number;
  /** Estimates for all the processes together, from counting the table now and then. */
  readonly total: number;
  readonly remaining: number;
  readonly rowsPerSecond: number;
  readonly secondsLeft: number | undefined;
}

export interface Output {
  readonly isTTY?: boolean;
  readonly columns?: number;
  write(text: string): unknown;
}

/** Between two counts, the others are taken to keep the pace that they had beside ours. */
export class Estimate {
  readonly #startMs = performance.now();
  #total: number | undefined;
  #counted = { remaining: 0, handled: 0 };

  count(remaining: number, handled: number): void {
    this.#total = Math.max(this.#total ?? 0, remaining + handled);
    this.#counted = { remaining, handled };
  }

  at(handled: number, failed: number): Progress {
    const [total, counted] = [this.#total ?? 0, this.#counted];
    const perOwnRow = counted.handled > 0 ? (total - counted.remaining) / counted.handled : 1;
    const remaining = Math.max(
      0,
      Math.round(counted.remaining - (handled - counted.handled) * perOwnRow),
    );
    const rowsPerSecond = (total - remaining) / ((performance.now() - this.#startMs) / 1000);
    return {
      handled,
      failed,
      total,
      remaining,
      rowsPerSecond,
      secondsLeft: rowsPerSecond > 0 ? remaining / rowsPerSecond : undefined,
    };
  }
}

function duration(seconds: number): string {
  const whole = Math.ceil(seconds);
  if (whole < 60) return `${whole}s`;
  return whole < 3600
    ? `${Math.floor(whole / 60)}m${whole % 60}s`
    : `${Math.floor(whole / 3600)}h${Math.floor((whole % 3600) / 60)}m`;
}

export function show(output: Output, progress: Progress, last: boolean): void {
  const { handled, failed, total, remaining, rowsPerSecond, secondsLeft } = progress;
  const share = total > 0 ? 1 - remaining / total : 1;
  const words = [
    `${Math.floor(share * 100)}% of ${total}`,
    `${Math.round(rowsPerSecond)} rows/s`,
    ...(last || secondsLeft === undefined ? [] : [`${duration(secondsLeft)} left`]),
    `${handled} here`,
    ...(failed > 0 ? [`${failed} failed`] : []),
  ].join(", ");
  if (!output.isTTY) {
    output.write(`drain: ${words}\n`);
    return;
  }
  const columns = (output.columns || 80) - 1;
  const width = Math.max(0, Math.min(30, columns - words.length - 3));
  const bar = `[${"#".repeat(Math.floor(share * width)).padEnd(width, "-")}] ${words}`;
  output.write(`\r${bar.slice(0, columns)}\x1b[K${last ? "\n" : ""}`);
}
