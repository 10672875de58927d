import { describe, expect, it } from "vitest";
import { formatFinding } from "../../src/admission/findings.ts";
import { evaluateOptions, parseOptionValues } from "../../src/admission/option-values.ts";
import { checkOptions } from "../../src/admission/options.ts";
import { indexHash, optionSpecHash } from "../../src/admission/structure-hash.ts";

const bool = (block = {}) => ({ type: "Bool", bool: block });
const text = (block = {}, required = false) => ({ type: "String", string: block, required });
const select = (block = {}, required = false) => ({
  type: "Select",
  select: { values: ["red", "blue"], ...block },
  required,
});
const multi = (block = {}, required = false) => ({
  type: "Multi",
  multi: { values: ["a", "b"], delimiter: "+", ...block },
  required,
});
const date = (format?: string, required = false) => ({ type: "Date", date: { format }, required });
const evaluate = (option: any, value: unknown) =>
  evaluateOptions([{ name: "x", ...option }], { x: value });

describe("option values", () => {
  it.each([
    [bool(), undefined, "false"],
    [bool({ default: true, format: "OneZero" }), null, "1"],
    [bool({ default: true, format: "YesNo" }), false, "no"],
    [bool({ format: "Custom", trueVal: "--dry-run" }), true, "--dry-run"],
    [bool({ format: "Custom", trueVal: "--dry-run" }), false, ""],
    [text({ default: "d" }), undefined, "d"],
    [text({ default: "d" }), "", ""],
    [text({ trimSpaces: true }), " a b ", "a b"],
    [select({ default: "red" }), undefined, "red"],
    [select({ default: "red" }), "", ""],
    [select({ allowCustom: true }), "green", "green"],
    [multi({ default: ["a"] }), [], "a"],
    [multi(), ["b", "a"], "b+a"],
    [multi({ allowCustom: true }), ["z"], "z"],
    [date(), undefined, ""],
    [date(), "2030-02-03T04:05:06Z", "2030-02-03T04:05:06+00:00"],
    [date(), "2030-02-03T04:05:06.789+05:30", "2030-02-03T04:05:06+05:30"],
    [
      date("dddd, Do MMMM YY [at] h:mm a"),
      "2030-02-03T16:05:06-08:00",
      "Sunday, 3rd February 30 at 4:05 pm",
    ],
    [
      date("YYYYMMDD-HHmmss Q DDD W X"),
      "2030-02-03T04:05:06Z",
      "20300203-040506 1 34 5 1896321906",
    ],
    [date("SSS Hmm k [k]"), "2030-02-03T04:05:06Z", "SSS Hmm 5 k"],
  ])("%j renders %j as %j", (option, value, expected) => {
    expect(evaluate(option, value)).toEqual({
      variables: { "option.x": expected },
      errors: [],
      warnings: [],
    });
  });

  it.each([
    [bool(), "true", "without quotes"],
    [text(), 5, "put it in quotes"],
    [text({ trimSpaces: true }, true), "  ", "is required"],
    [text({ default: "d" }, true), "", "is required"],
    [select(), "Blue", 'did you mean "blue"'],
    [select({}, true), undefined, "is required"],
    [multi(), "a", "must be a list"],
    [multi(), ["a", "zzzz"], '"zzzz" is not one of the values'],
    [multi({ allowCustom: true }), [""], "empty item"],
    [multi({}, true), [], "is required"],
    [date(), "2030-02-30T00:00:00Z", "RFC 3339"],
    [date(), "2030-02-30", "must be a date"],
    [date(undefined, true), "", "is required"],
  ])("%j refuses %j", (option, value, message) => {
    expect(evaluate(option, value).errors).toEqual([
      { path: ["x"], message: expect.stringContaining(message) },
    ]);
  });

  it("warns of a misspelt name", () => {
    const { warnings } = evaluateOptions([{ type: "String", name: "customer" }], { custmer: "1" });
    expect(warnings.map(formatFinding)).toEqual([
      expect.stringMatching(/^custmer: .*did you mean "customer"/),
    ]);
  });

  it("does not take an option named like a built-in property for a given one", () => {
    expect(evaluateOptions([{ type: "String", name: "constructor" }], {}).variables).toEqual({
      "option.constructor": "",
    });
  });

  it("reads JSON and YAML 1.1, where a date stays text", () => {
    expect(parseOptionValues('{"a":[1]}')).toEqual({ a: [1] });
    expect(parseOptionValues("a: yes\nb: 2030-02-03T04:05:06Z")).toEqual({
      a: true,
      b: "2030-02-03T04:05:06Z",
    });
    expect(parseOptionValues("- a")).toContain("must be one map");
    expect(parseOptionValues("a: [secret")).not.toContain("secret");
  });
});

describe("option declarations", () => {
  it.each([
    [[text(), text()], "[1].name"],
    [[{ ...bool(), required: true }], "[0].required"],
    [[{ ...text(), bool: {} }], "[0].bool"],
    [[{ type: "Select" }], "[0].select.values"],
    [[select({ values: ["a", ""] })], "[0].select.values[1]"],
    [[select({ default: "green", allowCustom: true })], "[0].select.default"],
    [[multi({ default: ["z"] })], "[0].multi.default"],
  ])("%j is wrong at %s", (options: any[], path) => {
    expect(
      checkOptions(options.map((option) => ({ name: "x", ...option }))).map(
        (error) => formatFinding(error).split(":")[0],
      ),
    ).toEqual([path]);
  });
});

describe("Furiko's hashes", () => {
  it.each([
    [{ indexNumber: 0 }, "gezdqo"],
    [{ indexNumber: 1 }, "gi3dgn"],
    [{ indexNumber: 2 }, "geytio"],
    [{ indexNumber: 58 }, "ge3dqm"],
    [{ indexNumber: 69 }, "ge3dqm"],
    [{ indexKey: "eu-west" }, "gezdsm"],
    [{ matrixValues: { os: "linux", arch: "amd64" } }, "ge2dkn"],
  ])("of index %j is %s", (index, hash) => {
    expect(indexHash(index)).toBe(hash);
  });

  it("of options", () => {
    expect(optionSpecHash([])).toBe("6fcbd43085e4431f");
    expect(
      optionSpecHash([{ type: "String", name: "user", required: true, label: "ignored" }]),
    ).toBe("549507ca8211ac61");
  });
});
