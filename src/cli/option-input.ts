/** The values of a JobConfig's options, from flags and from prompts. */
import { evaluateOptions, parseOptionValues } from "../admission/option-values.ts";
import { withOptionDefaults } from "../admission/options.ts";
import type { JsonObject } from "../api/json.ts";
import type { Option } from "../api/option.ts";
import { didYouMean, quote } from "../api/text.ts";
import { printable } from "./terminal.ts";

export interface OptionFlags {
  readonly optionValues?: string;
  readonly option?: string[];
  readonly useDefaultOptions?: boolean;
  readonly interactive: boolean;
}

const BOOLEANS: Record<string, boolean | undefined> = {
  true: true,
  yes: true,
  1: true,
  false: false,
  no: false,
  0: false,
};
const OTHER = Symbol("other");

function fromFlags(
  options: readonly Option[],
  { optionValues, option: pairs = [] }: OptionFlags,
): Map<string, unknown> {
  const given = parseOptionValues(optionValues ?? "");
  if (typeof given === "string") throw new Error(`--option-values ${given}`);
  const [values, lists] = [new Map(Object.entries(given)), new Map<string, string[]>()];
  for (const pair of pairs) {
    const [, name, text = ""] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (name === undefined)
      throw new Error(`--option ${quote(pair)} has no value; write it as NAME=VALUE`);
    const option = options.find((each) => each.name === name);
    const names = options.map((each) => each.name);
    if (!option)
      throw new Error(
        `--option: the JobConfig has no option ${quote(name)}${didYouMean(name, names, `; it has ${names.join(", ") || "none"}`)}`,
      );
    const items = option.multi?.values?.includes(text) ? [text] : text.split(",").filter(Boolean);
    lists.set(name, [...(lists.get(name) ?? []), ...items]);
    values.set(
      name,
      option.type === "Multi"
        ? lists.get(name)
        : option.type === "Bool"
          ? (BOOLEANS[text.toLowerCase()] ?? text)
          : text,
    );
  }
  return values;
}

function faultOf(option: Option, value: unknown): string | undefined {
  return evaluateOptions([withOptionDefaults(option)], { [option.name]: value }).errors[0]?.message;
}

async function ask(option: Option): Promise<unknown> {
  const { checkbox, confirm, input, select } = await import("@inquirer/prompts");
  // Standard output is left to the result, which a script may be reading.
  const [message, on] = [printable(option.label || option.name), { output: process.stderr }];
  const validate = (value: unknown): string | true => faultOf(option, value) ?? true;
  const choicesOf = (values: readonly string[] = []): { name: string; value: string }[] =>
    values.map((value) => ({ name: printable(value), value }));
  switch (option.type) {
    case "Bool":
      return confirm({ message, default: option.bool?.default ?? false }, on);
    case "Select": {
      const { values, allowCustom, default: given } = option.select ?? {};
      const extras = [
        ...(allowCustom ? [{ name: "(another value)", value: OTHER }] : []),
        ...(option.required ? [] : [{ name: "(none)", value: "" }]),
      ];
      const value = await select<string | symbol>(
        {
          message,
          choices: [...choicesOf(values), ...extras],
          default: given || (option.required ? undefined : ""),
        },
        on,
      );
      return value === OTHER ? input({ message, validate }, on) : value;
    }
    case "Multi": {
      const { values, allowCustom, default: given = [] } = option.multi ?? {};
      const choices = choicesOf(values).map((choice) => ({
        ...choice,
        checked: given.includes(choice.value),
      }));
      const chosen = await checkbox(
        { message, choices, required: option.required && !allowCustom },
        on,
      );
      const all = (text: string): string[] => [...chosen, ...text.split(",").filter(Boolean)];
      return allowCustom
        ? all(
            await input(
              {
                message: `${message}: others, separated by commas`,
                validate: (text) => validate(all(text)),
              },
              on,
            ),
          )
        : chosen;
    }
    case "Date":
      return input({ message: `${message} (such as 2030-01-31T09:00:00Z)`, validate }, on);
    default: {
      const given = option.string?.default ?? "";
      const text = await input({ message, default: printable(given) || undefined, validate }, on);
      return text === printable(given) ? given : text;
    }
  }
}

/** On a terminal, it asks for each option that no flag has given. */
export async function collectOptions(
  options: readonly Option[],
  flags: OptionFlags,
): Promise<JsonObject> {
  const values = fromFlags(options, flags);
  const asking = flags.interactive && process.stdin.isTTY && process.stderr.isTTY;
  for (const option of asking ? options : []) {
    const settled =
      values.has(option.name) ||
      (flags.useDefaultOptions && faultOf(option, undefined) === undefined);
    if (!settled) values.set(option.name, await ask(option));
  }
  return Object.fromEntries(values);
}
