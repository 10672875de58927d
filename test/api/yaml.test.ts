import { describe, expect, it } from "vitest";
import { parseYaml } from "../../src/api/yaml.ts";

const values = (text: string) => parseYaml(text).map(({ value }) => value);

describe("YAML, as kubectl reads it", () => {
  it.each([
    ["[yes, off, y, 010, 0x1f, 1_000, 1e3, ~]", [true, false, true, 8, 31, 1000, 1000, null]],
    ["[2030-01-01, 12:30, ., e3, 1.2.3]", ["2030-01-01", "12:30", ".", "e3", "1.2.3"]],
    ["a: &x {p: 1, q: 1}\nb: {q: 2, <<: *x}", { a: { p: 1, q: 1 }, b: { p: 1, q: 2 } }],
    ["<<: [{a: 1}, {a: 2, b: 2}]", { a: 1, b: 2 }],
    ['{\n\t"a": [\n\t\t1\n\t]\n}', { a: [1] }],
  ])("reads %j", (text, expected) => {
    expect(values(text)).toEqual([expected]);
  });

  it("drops empty documents, and keeps __proto__ as a plain key", () => {
    expect(values("---\n# nothing\n---\na: 1\n---\n")).toEqual([{ a: 1 }]);
    expect(Object.keys(values("__proto__: {a: 1}")[0]!)).toEqual(["__proto__"]);
  });

  it("finds a field's line, or its parent's", () => {
    const [, document] = parseYaml("a: 1\n---\nb:\n  - c: 1\n  - d: 2\n    e: 3\n");
    expect([["b", 1, "e"], ["b", 1, "absent"], []].map((path) => document!.lineOf(path))).toEqual([
      6, 5, 3,
    ]);
  });

  const bomb = Array.from(
    { length: 30 },
    (_, i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}, *a${i}]`,
  );
  const tower = Array.from({ length: 200 }, (_, i) => `a${i + 1}: &a${i + 1} [*a${i}]`);
  it.each([
    ["tabs", "a:\n\tb: 1", 2, "use spaces"],
    ["a no-break space", "a: 1\nb:\u00a02\nc: 3", 2, "no-break spaces"],
    ["Markdown's fence", "```yaml\na: 1\n```", 1, "remove the lines of ```"],
    ["an unquoted */5", "a: 1\nb: */5 * * * *", 2, "must be in quotes"],
    ["an unquoted macro", "b: @daily", 1, "must be in quotes"],
    ["a repeated key", "a: 1\nb: 2\na: 3", 3, "appears twice"],
    ["an alias of its own parent", "a: &x [*x]", 1, "must be in quotes"],
    ["deep flow nesting", "[".repeat(5_000_000), 1, "deeper than 100"],
    ["a huge list", `a: [${"1,".repeat(4_000_000)}]`, 1, "over 100000 lines and commas"],
    ["deep block nesting", "- ".repeat(1_000_000), 1, "deeper than 100"],
    ["nesting through aliases", ["a0: &a0 x", ...tower].join("\n"), 102, "deeper than 100"],
    ["an alias bomb", ["a0: &a0 x", ...bomb].join("\n"), 13, "use fewer aliases"],
  ])("refuses %s", (_, text, line, mend) => {
    expect(() => parseYaml(text)).toThrow(
      expect.objectContaining({ line, message: expect.stringContaining(mend) }),
    );
  });
});
