/** Text from a file's bytes, however an editor or a shell saved them. */

export class UndecodableText extends Error {
  readonly line: number;

  constructor(line: number, encoding: string) {
    super(`is not valid ${encoding.toUpperCase()} text; save the file as UTF-8`);
    this.line = line;
  }
}

/** YAML starts with ASCII, so the zero bytes show UTF-16 even with no byte-order mark. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || first === 0 ? "utf-16be" : "utf-8";
}

export function decodeText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  const lineAt = (text: string, mark: string): number =>
    text.slice(0, text.indexOf(mark)).split("\n").length;
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new UndecodableText(lineAt(new TextDecoder(encoding).decode(bytes), "\ufffd"), encoding);
  }
  if (text.includes("\0")) throw new UndecodableText(lineAt(text, "\0"), encoding);
  return text.replace(/\r\n?/g, "\n");
}
