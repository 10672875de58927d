import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { ObjectParser } from "../../src/kube/object-parser.ts";

const awkward = fc.string({
  unit: fc.constantFrom('"managedFields":[', "]", "[", '"', "\\", "}", ",", "a", "é"),
  maxLength: 5,
});
const managedFields = fc.array(
  fc.record({ manager: awkward, fieldsV1: fc.dictionary(awkward, fc.constant({})) }),
);
/** Users may put that key anywhere in a template, and ahead of the object's own. */
const elsewhere = fc.record(
  { managedFields: fc.oneof(managedFields, fc.jsonValue()), note: awkward },
  { requiredKeys: [] },
);
const object = fc.record(
  {
    data: elsewhere,
    metadata: fc.record(
      { annotations: fc.dictionary(awkward, awkward), managedFields, name: awkward },
      { requiredKeys: ["name"] },
    ),
    spec: fc.record({ metadata: elsewhere }),
  },
  { requiredKeys: ["metadata"] },
);

function trimmed(value: any) {
  return JSON.stringify({ ...value, metadata: { ...value.metadata, managedFields: undefined } });
}

describe("the object parser", () => {
  it("leaves out nothing but the object's own managedFields", () => {
    const property = fc.property(object, (value) => {
      const event = JSON.stringify({ type: "ADDED", object: value });
      expect(trimmed(new ObjectParser().parseReply(JSON.stringify(value)))).toBe(trimmed(value));
      expect(trimmed((new ObjectParser().parseEvent(event) as any).object)).toBe(trimmed(value));
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });

  it("passes over them, whatever their keys hold", () => {
    const property = fc.property(managedFields, (managedFields) => {
      const text = JSON.stringify({ metadata: { managedFields, name: "a" } });
      expect(new ObjectParser().parseReply(text)).toEqual({ metadata: { name: "a" } });
    });
    fc.assert(property, { seed: 2, numRuns: 300 });
  });

  it("reads managedFields as large as an object can be", () => {
    const fieldsV1 = Object.fromEntries(
      Array.from({ length: 150_000 }, (_, i) => [`k:"${i}"`, {}]),
    );
    const text = JSON.stringify({ metadata: { managedFields: [{ fieldsV1 }], name: "a" } });
    expect(new ObjectParser().parseReply(text)).toEqual({ metadata: { name: "a" } });
  });

  it("does not parse a reply again when the watch repeats it", () => {
    const [parser, text] = [new ObjectParser(), '{"metadata":{"resourceVersion":"7"}}'];
    const reply = parser.parseReply(`${text}\n`);
    const objectIn = (text: string) =>
      (parser.parseEvent(`{"type":"MODIFIED","object":${text}}`) as any).object;
    expect(objectIn(text)).toBe(reply);
    expect(objectIn(text.replace("7", "8"))).toEqual({ metadata: { resourceVersion: "8" } });
  });

  it.each([
    '{"object":{"metadata":{}},"type":"ADDED"}',
    '{"type":"ADDED","object":{"metadata":{}},"more":{}}',
    '{ "type": "ERROR", "object": { "code": 410 } }\r',
    "null",
  ])("reads the event %s as it is", (line) => {
    expect(new ObjectParser().parseEvent(line)).toEqual(JSON.parse(line));
  });
});
