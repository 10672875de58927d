import { lastDrawing, withoutOldDrawings } from "../../manage/progress-bars.ts";
import { LOG_LINES } from "../protocol.ts";

const MAX_CHARACTERS = 300_000;

/** The end of a log that arrives in pieces. A progress bar takes up one line, however often it is drawn. */
export class LogText {
  #ended = "";
  #lastLine = "";
  #lineCount = 0;
  #shortened = false;

  append(more: string): void {
    const lines = (this.#lastLine + more).split("\n");
    const lastLine = withoutOldDrawings(lines.pop() ?? "");
    const ended = this.#ended + lines.map((line) => `${lastDrawing(line)}\n`).join("");
    const excess = Math.max(0, ended.length + lastLine.length - MAX_CHARACTERS);
    this.#ended = ended.slice(excess);
    this.#lastLine = lastLine.slice(-MAX_CHARACTERS);
    this.#lineCount += lines.length;
    this.#shortened ||= excess > 0;
  }

  get text(): string {
    return this.#ended + lastDrawing(this.#lastLine);
  }

  /** The server starts `LOG_LINES` before the end, so with that many the start may be missing. */
  get isCut(): boolean {
    return this.#shortened || this.#lineCount + Number(this.#lastLine !== "") >= LOG_LINES;
  }
}
