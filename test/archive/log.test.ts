import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { selectText } from "../../src/archive/api/log.ts";
import { kubeletErrorIn } from "../../src/archive/collector/kubelet-log.ts";
import { Spool } from "../../src/archive/collector/spool.ts";
import { joined, textOf } from "../../src/archive/log.ts";

const SEEDED = { seed: 20, numRuns: 150 };

/** No part of it occurs twice. */
const LONG = Buffer.from(Array.from({ length: 60_000 }, (_, i) => `line ${i}\n`).join(""));

function kept(text: Buffer | string, max = 2 ** 20, step = 70_000) {
  const [spool, bytes] = [new Spool(max), Buffer.from(text)];
  for (let at = 0; at < bytes.length; at += step) spool.write(bytes.subarray(at, at + step));
  try {
    return spool.contents(kubeletErrorIn(spool).length);
  } finally {
    spool.close();
  }
}

// Compared as text, since comparing long Buffers is slow.
const plain = ({ start, end, ...rest }: any) => ({ start: `${start}`, end: `${end}`, ...rest });

describe("a spool", () => {
  it("keeps the start and the end of a log, however it arrives", () => {
    const sizes = fc.integer({ min: 0, max: LONG.length });
    const limits = fc.integer({ min: 4096, max: 300_000 });
    fc.assert(
      fc.property(sizes, limits, fc.integer({ min: 500, max: 400_000 }), (size, max, step) => {
        const text = LONG.subarray(0, size);
        const start = text.subarray(0, Math.ceil(max / 2));
        const end = text.subarray(Math.max(start.length, size - Math.floor(max / 2)));
        const cutBytes = Math.max(0, size - max);
        expect(plain(kept(text, max, step))).toEqual(
          plain({ start, end, cutBytes, rotated: false }),
        );
      }),
      SEEDED,
    );
  });

  it("keeps bytes that are not UTF-8", () => {
    const bytes = Buffer.from([0, 255, 254, 10, 0xc3]);
    expect(textOf(kept(bytes))).toEqual(bytes);
  });

  it.each([
    "unable to retrieve container logs for containerd://4f2a",
    "failed to create fsnotify watcher: too many open files",
    'failed to try resolving symlinks in path "/var/log/pods/a/0.log": lstat: no such file',
  ])("leaves out the kubelet's own words: %s", (words) => {
    expect(`${textOf(kept(`mine\n${words}`))}`).toBe("mine\n");
    expect(`${textOf(kept(`mine\n${words}\n`))}`).toBe(`mine\n${words}\n`);
  });
});

describe("two readings of a log", () => {
  const MAX = 100_000;

  it("give what one unbroken reading would, where the second overlaps the first", () => {
    const place = fc.integer({ min: 0, max: LONG.length });
    fc.assert(
      fc.property(place, fc.nat(40_000), fc.nat(40_000), (broken, back, more) => {
        const [rotatedAt, size] = [Math.max(0, broken - 64 - back), broken + more];
        const readings = [LONG.subarray(0, broken), LONG.subarray(rotatedAt, size)];
        const log = joined(kept(readings[0]!, MAX), kept(readings[1]!, MAX), MAX);
        expect(plain(log)).toEqual(plain(kept(LONG.subarray(0, size), MAX)));
      }),
      SEEDED,
    );
  });

  it.each([0, 5, 30_000])("keep the first where the second is only its last %i bytes", (size) => {
    const first = kept(LONG, MAX);
    expect(plain(joined(first, kept(LONG.subarray(LONG.length - size), MAX), MAX))).toEqual(
      plain(first),
    );
  });

  it("say that there is a gap between them", () => {
    expect(`${textOf(joined(kept("first\n"), kept("last\n"), MAX))}`).toMatch(
      /^first\n\[tenpu: part of the middle of the log is missing.*\]\nlast\n$/,
    );
  });
});

it.each([
  ["", "a 1\nb.*\n\na 2"],
  ["grep=a", "a 1\na 2\n"],
  ["grep=.*", "b.*\n"],
  ["grep=z", ""],
  ["tailLines=0", ""],
  ["tailLines=2", "\na 2"],
  ["tailLines=9", "a 1\nb.*\n\na 2"],
  ["grep=a&tailLines=1&limitBytes=3", "a 2"],
])("selects the lines of ?%s", (query, text) => {
  expect(`${selectText(kept("a 1\nb.*\n\na 2"), new URLSearchParams(query))}`).toBe(text);
});

it("finds a line that lies across the middle of a log that was not cut", () => {
  const log = kept(`${"x".repeat(2044)}\nthe needle\n`, 4096);
  expect(`${selectText(log, new URLSearchParams("grep=needle"))}`).toBe("the needle\n");
});
