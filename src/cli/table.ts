import { printable, say } from "./terminal.ts";

/** Aligned columns, as kubectl prints them. */
export function printTable(rows: readonly (readonly string[])[]): void {
  const cells = rows.map((row) => row.map(printable));
  const widths = (cells[0] ?? []).map((_, i) =>
    cells.reduce((max, row) => Math.max(max, row[i]?.length ?? 0), 0),
  );
  for (const row of cells)
    say(
      row
        .map((cell, i) => cell.padEnd(widths[i] ?? 0))
        .join("   ")
        .trimEnd(),
    );
}
