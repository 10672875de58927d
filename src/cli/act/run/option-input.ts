/** The values of a JobConfig's options, from flags and from prompts. */
import { parseOptionValues } from "../../../admission/option-values.ts";
import type { JsonObject } from "../../../api/json.ts";
import type { Option } from "../../../api/option.ts";
import { didYouMean, quote } from "../../../api/text.ts";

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

/** On a terminal, it asks for each option that no flag has given. */
export async function collectOptions(
  options: readonly Option[],
  flags: OptionFlags,
): Promise<JsonObject> {
  const values = fromFlags(options, flags);
  const asking = flags.interactive && process.stdin.isTTY && process.stderr.isTTY;
  if (!asking) return Object.fromEntries(values);
  const { ask, faultOf } = await import("./option-prompt.ts");
  for (const option of options) {
    const settled =
      values.has(option.name) ||
      (flags.useDefaultOptions && faultOf(option, undefined) === undefined);
    if (!settled) values.set(option.name, await ask(option));
  }
  return Object.fromEntries(values);
}
