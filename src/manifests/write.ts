import { Document } from "yaml";
import { attachComments, type Comment } from "./comments.ts";

/** Both formats quote a text that has such a character, but leave these ones raw. */
function escaped(text: string): string {
  return text.replace(
    /[\x7f-\x9f]/g,
    (character) => `\\u00${character.charCodeAt(0).toString(16)}`,
  );
}

export function toJson(value: unknown): string {
  return `${escaped(JSON.stringify(value, undefined, 2))}\n`;
}

/** As YAML 1.1, so that kubectl reads a text such as `on` back as text. */
export function toYaml(value: unknown, comments: readonly Comment[] = []): string {
  const document = new Document(value, { version: "1.1", aliasDuplicateObjects: false });
  attachComments(document, comments);
  return escaped(document.toString({ lineWidth: 0 }));
}
