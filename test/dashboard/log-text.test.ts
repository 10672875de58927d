import fc from "fast-check";
import { expect, it } from "vitest";
import { LogText } from "../../src/dashboard/page/log-text.ts";

function read(...pieces: string[]) {
  const log = new LogText();
  for (const piece of pieces) log.append(piece);
  return log;
}

it.each([
  ["a\r\nb\r\n", "a\nb\n"],
  ["start\n\r1%\r2%\r100%\ndone", "start\n100%\ndone"],
  ["1%\r2%\r", "2%"],
  ["\x1b[2K\r\x1b[32m1%\x1b[0m\r\x1b[K2%\r\x1b[K\n", "2%\n"],
])("shows %j as %j", (given, shown) => {
  expect(read(given).text).toBe(shown);
});

it("shows the same wherever the stream was split", () => {
  const token = fc.constantFrom("a", "bc", "\r", "\n", "\x1b[K", "\x1b[31m");
  fc.assert(
    fc.property(fc.array(token), (tokens) => {
      expect(read(...tokens.join("")).text).toBe(read(tokens.join("")).text);
    }),
    { numRuns: 2000 },
  );
});

it("does not let a progress bar push earlier lines out, and knows when lines have gone", () => {
  const bar = Array.from({ length: 20_000 }, (_, i) => `\r${"#".repeat(70)} ${i}`);
  expect(read("first\n", ...bar)).toMatchObject({
    text: expect.stringMatching(/^first\n#+ 19999$/),
    isCut: false,
  });
  expect([read("x".repeat(400_000)).isCut, read("x\n".repeat(5000)).isCut]).toEqual([true, true]);
});
