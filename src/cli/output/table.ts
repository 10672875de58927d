import { printable, say } from "./terminal.ts";

/** Aligned columns, as kubectl prints them. Rows that come later keep to the widths so far. */
export class Table {
  readonly #widths: number[] = [];

  print(rows: readonly (readonly string[])[]): void {
    const cells = rows.map((row) => row.map((cell) => printable(cell).replaceAll("\t", " ")));
    for (const row of cells)
      row.forEach((cell, i) => (this.#widths[i] = Math.max(this.#widths[i] ?? 0, cell.length)));
    for (const row of cells)
      say(
        row
          .map((cell, i) => cell.padEnd(this.#widths[i] ?? 0))
          .join("   ")
          .trimEnd(),
      );
  }
}
