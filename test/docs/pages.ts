// The repository's Markdown, read by the parser that formats it.
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { parsers } from "prettier/plugins/markdown";
import { ROOT } from "../support/fixtures.ts";

export interface Block {
  language: string;
  /** The words after the language, such as `exit=1`, which no renderer shows. */
  marks: string[];
  text: string;
  line: number;
}

export interface Page {
  path: string;
  blocks: Block[];
  links: { url: string; line: number }[];
  anchors: string[];
}

const NOT_OURS = /^(node_modules|dist|coverage|\.(?!github$|ci$).*)$/;

/** By their paths from the root. */
export function projectFiles(folder = ""): string[] {
  return readdirSync(join(ROOT, folder), { withFileTypes: true })
    .filter(({ name }) => !NOT_OURS.test(name))
    .flatMap((entry) => {
      const path = posix.join(folder, entry.name);
      return entry.isDirectory() ? projectFiles(path) : [path];
    });
}

export const read = (path: string) => readFileSync(join(ROOT, path), "utf8");

const nodesOf = (node: any): any[] => [node, ...(node.children ?? []).flatMap(nodesOf)];

/** As GitHub makes them. */
function anchorsOf(headings: any[]): string[] {
  const slugs = headings.map((heading) =>
    nodesOf(heading)
      .map(({ value = "" }) => value)
      .join("")
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );
  return slugs.map((slug, i) => {
    const earlier = slugs.slice(0, i).filter((each) => each === slug).length;
    return earlier > 0 ? `${slug}-${earlier}` : slug;
  });
}

export async function parsePage(path: string, text = read(path)): Promise<Page> {
  const nodes = nodesOf(await parsers.markdown.parse(text, {} as any));
  const ofType = (...types: string[]) => nodes.filter(({ type }) => types.includes(type));
  return {
    path,
    blocks: ofType("code").map(({ lang, meta, value, position }) => {
      const [language = "", ...marks] = `${lang ?? ""} ${meta ?? ""}`.trim().split(/\s+/);
      return { language, marks, text: value, line: position.start.line };
    }),
    links: ofType("link", "image", "definition").map(({ url, position }) => ({
      url,
      line: position.start.line,
    })),
    anchors: anchorsOf(ofType("heading")),
  };
}

export const PAGES = await Promise.all(
  projectFiles()
    .filter((path) => path.endsWith(".md"))
    .map((path) => parsePage(path)),
);
