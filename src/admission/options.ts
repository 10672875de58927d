/** The declarations of a JobConfig's options. */
import type { Option } from "../api/option.ts";
import { quote } from "../api/text.ts";
import { type Finding, repeatsIn, under, when } from "./findings.ts";

const BLOCKS = ["bool", "string", "select", "multi", "date"] as const;

function checkChoices(values: readonly string[] = [], defaults: readonly string[]): Finding[] {
  const listed = new Set(values);
  return [
    ...when(values.length === 0, ["values"], "is required; list at least one value"),
    ...values.flatMap((value, i) => when(value === "", ["values", i], "is empty; remove it")),
    ...defaults.flatMap((value) =>
      when(!listed.has(value), ["default"], `${quote(value)} is not in values; add it there`),
    ),
  ];
}

function checkOption(option: Option): Finding[] {
  const { type, required = false, select = {}, multi = {} } = option;
  const errors = BLOCKS.flatMap((block) =>
    when(
      option[block] !== undefined && block !== type.toLowerCase(),
      [block],
      `does not apply to an option of type ${type}; remove it or change the type`,
    ),
  );
  switch (type) {
    case "Bool":
      return [...errors, ...when(required, ["required"], "a Bool always has a value; remove this")];
    case "Select": {
      const defaults = select.default ? [select.default] : [];
      return [...errors, ...under(["select"], checkChoices(select.values, defaults))];
    }
    case "Multi":
      return [...errors, ...under(["multi"], checkChoices(multi.values, multi.default ?? []))];
    default:
      return errors;
  }
}

export function checkOptions(options: readonly Option[]): Finding[] {
  return [
    ...repeatsIn(options.map(({ name }) => name)).map((i) => ({
      path: [i, "name"],
      message: "another option has this name; rename one",
    })),
    ...options.flatMap((option, i) => under([i], checkOption(option))),
  ];
}

export function withOptionDefaults(option: Option): Option {
  if (option.type !== "Bool") return option;
  const { bool = {} } = option;
  return {
    ...option,
    bool: { ...bool, default: bool.default ?? false, format: bool.format || "TrueFalse" },
  };
}
