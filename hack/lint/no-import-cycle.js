/** An ESLint rule: no file may import itself through others. Types and `import()` count too. */
import { readFileSync, statSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import ts from "typescript";

const known = new Map();

function importsIn(text, file) {
  return ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName, pos }) => ({ target: resolve(dirname(file), fileName), pos }));
}

/** An editor keeps ESLint running, so a file is read again once it has changed. */
function importsOf(file) {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile()) return [];
  if (known.get(file)?.mtimeMs !== stats.mtimeMs)
    known.set(file, {
      mtimeMs: stats.mtimeMs,
      imports: importsIn(readFileSync(file, "utf8"), file),
    });
  return known.get(file).imports;
}

function chainBetween(from, to, seen) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const { target } of importsOf(from)) {
    const rest = chainBetween(target, to, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

export const noImportCycle = {
  meta: {
    type: "problem",
    messages: { cycle: "Import cycle: {{chain}}. Move what they share into a file of its own." },
  },
  create: (context) => ({
    Program() {
      const { filename, sourceCode, cwd } = context;
      const seen = new Set();
      for (const { target, pos } of importsIn(sourceCode.text, filename)) {
        const files = chainBetween(target, filename, seen);
        if (!files) continue;
        const chain = [filename, ...files].map((file) => relative(cwd, file)).join(" → ");
        context.report({
          loc: sourceCode.getLocFromIndex(pos),
          messageId: "cycle",
          data: { chain },
        });
      }
    },
  }),
};
