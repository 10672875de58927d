import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { ApiError } from "../../src/kube/api-error.ts";
import { WatchStream } from "../../src/kube/watch-stream.ts";

const event = (text: string) => ({
  type: "ADDED",
  object: { metadata: { resourceVersion: "1" }, text },
});

describe("the watch stream reader", () => {
  it("gives the same events wherever the bytes are cut", () => {
    const texts = fc.array(fc.string({ unit: "grapheme" }).map((text) => `${text}\n🕰`));
    const property = fc.property(
      texts,
      fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 }),
      (list, sizes) => {
        const bytes = Buffer.from(list.map((text) => `${JSON.stringify(event(text))}\n`).join(""));
        const [stream, events] = [new WatchStream(), [] as unknown[]];
        for (let [at, i] = [0, 0]; at < bytes.length; i++)
          events.push(...stream.read(bytes.subarray(at, (at += sizes[i % sizes.length]!))));
        expect(events).toEqual(list.map(event));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it("reports any line that is no event, after the events before it, without quoting it", () => {
    const line = fc.oneof(
      fc.json(),
      fc.string({ minLength: 1 }).map((text) => `secret${text}`),
    );
    const property = fc.property(line, (text) => {
      const events = new WatchStream().read(`${JSON.stringify(event("first"))}\n${text}\n`);
      expect(events.next().value).toEqual(event("first"));
      expect(() => events.next()).toThrow(
        new ApiError(0, "the watch sent a line that is not an event"),
      );
    });
    fc.assert(property, { seed: 2, numRuns: 300 });
  });

  it("turns an error event into its status", () => {
    const line = `${JSON.stringify({ type: "ERROR", object: { code: 410, message: "too old" } })}\n`;
    expect(() => [...new WatchStream().read(line)]).toThrow(
      expect.objectContaining({ status: 410 }),
    );
  });

  it("gives up on a line without end", () => {
    expect(() => [...new WatchStream().read("x".repeat(17 * 1024 * 1024))]).toThrow("has no end");
  });
});
