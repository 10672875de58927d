/** A line of a log as a terminal would leave it. A progress bar draws its line again after each `\r`. */

const ESCAPE = String.fromCharCode(27);
/** A terminal's colours and cursor movements, also one whose end is still to come. */
const ESCAPES = new RegExp(`${ESCAPE}(\\[[0-?]*[ -/]*([@-~]|$)|$)`, "g");

export function lastDrawing(line: string): string {
  const drawings = line.split("\r").map((each) => each.replace(ESCAPES, ""));
  return drawings.findLast((each) => each !== "") ?? "";
}

/** For a line that has not ended: drops the drawings that no continuation can bring back. */
export function withoutOldDrawings(line: string): string {
  const end = line.lastIndexOf("\r");
  return end < 0 ? line : lastDrawing(line.slice(0, end)) + line.slice(end);
}
