/** The part of GJSON, KEDA's path syntax, that can name one number. The rest is refused. */
import { isObject } from "../../api/json.ts";
import { quote } from "../../api/text.ts";
import { parseNumber } from "../values.ts";

const MAX_PATTERN_LENGTH = 100;
const MODIFIERS = ["@this", "@reverse", "@keys", "@values"];
const OTHER_MODIFIERS = /^@(pretty|ugly|flatten|join|valid|tostr|fromstr|group|dig)(:|$)|^@\w+:/;

interface Query {
  readonly path: JsonPath;
  /** Empty if the path only has to exist. */
  readonly operator: string;
  readonly operand: string;
  /** Every element that matches, and not only the first. */
  readonly all: boolean;
}

interface Step {
  /** It follows a `|`, and so applies to a list as a whole and not to each element. */
  readonly piped: boolean;
  /** As written. */
  readonly text: string;
  readonly query?: Query;
}

export type JsonPath = readonly Step[];

/** The position of the first of `stops` outside quotes and brackets, or the end. */
function scanTo(text: string, from: number, stops: string): number {
  let [depth, quoted] = [0, false];
  for (let i = from; i < text.length; i++) {
    const char = text.charAt(i);
    if (char === "\\") i++;
    else if (char === '"') quoted = !quoted;
    else if (quoted) continue;
    else if (depth === 0 && stops.includes(char)) return i;
    else if ("([".includes(char)) depth++;
    else if (")]".includes(char)) depth--;
  }
  return text.length;
}

function parseOperand(text: string): string {
  if (/^[\w.+:/@*?-]+$/.test(text) && text !== "null") return text;
  try {
    const value: unknown = JSON.parse(text);
    if (typeof value === "string" && !value.startsWith("~")) return value;
  } catch {
    // The message below says more than the parser's.
  }
  throw new Error(
    `a query cannot compare with ${quote(text)}; give one number, true, false or text in double quotes, and chain queries with "|"`,
  );
}

function parseQuery(text: string, all: boolean): Query {
  const at = scanTo(text, 0, "!=<>%");
  const [field, comparison] = [text.slice(0, at).trim(), text.slice(at)];
  const [, operator = "", rest = comparison] =
    /^(!=|!%|<=|>=|==|[=<>%])(.*)$/s.exec(comparison) ?? [];
  if (/&&|\s(and|or)\s/.test(field) || (comparison && !operator) || !text.trim())
    throw new Error(`the query ${quote(text)} must be one comparison, such as state=="new"`);
  const operand = operator && parseOperand(rest.trim());
  if (/^[<>]/.test(operator) && /^(true|false)$/.test(operand))
    throw new Error(`${operand} has no order; compare it with == or !=`);
  if (operator.endsWith("%") && operand.length > MAX_PATTERN_LENGTH)
    throw new Error(`a pattern has more than ${MAX_PATTERN_LENGTH} characters; shorten it`);
  return { path: field ? parseSteps(field) : [], operator, operand, all };
}

function checkKey(text: string): void {
  const bare = text.replace(/\\./gs, "_");
  if (text === "") throw new Error('it has an empty step; remove the extra "." or "|"');
  if (/[*?]/.test(bare))
    throw new Error(`wildcards are not supported; name the key, or put "\\" before "*" and "?"`);
  if (OTHER_MODIFIERS.test(bare) || /^[[{!]/.test(bare))
    throw new Error(
      `${quote(text)} is not supported; use keys, positions, #, #(…) and ${MODIFIERS.join(", ")}`,
    );
}

function parseSteps(path: string): JsonPath {
  const steps: Step[] = [];
  for (let at = 0; at <= path.length;) {
    const [piped, rest] = [path[at - 1] === "|", path.slice(at)];
    let text = /^(?:\\.|[^.|])*/s.exec(rest)?.[0] ?? "";
    if (/^#[([]/.test(rest)) {
      const end = scanTo(rest, 2, ")]");
      const all = rest[end + 1] === "#";
      text = rest.slice(0, end + (all ? 2 : 1));
      if (end === rest.length || !/^([.|]|$)/.test(rest.slice(text.length)))
        throw new Error(`the query in ${quote(rest)} must end with ")" or ")#"`);
      steps.push({ piped, text, query: parseQuery(rest.slice(2, end), all) });
    } else {
      checkKey(text);
      steps.push({ piped, text });
    }
    at += text.length + 1;
  }
  return steps;
}

const appliesToEach = ({ text, query }: Step): boolean => text === "#" || query?.all === true;

/** Throws if the text is not understood, or can only give a list. */
export function parseJsonPath(path: string): JsonPath {
  // A leading dot is jq's habit, and means nothing else.
  const steps = parseSteps(path.replace(/^\./, "")).map((step, i, all): Step => {
    // To GJSON a last `#(…)#.#` is a list of counts, which is no value. One count is what was meant.
    const counts = i === all.length - 1 && step.text === "#" && all[i - 1]?.query?.all === true;
    return counts ? { ...step, piped: true } : step;
  });
  const last = steps.slice(
    Math.max(
      0,
      steps.findLastIndex(({ piped }) => piped),
    ),
  );
  if (last.slice(0, -1).some(appliesToEach) || last.at(-1)?.query?.all)
    throw new Error('it gives a list; add "|#" for its length, or "|0" for its first element');
  // JavaScript reorders an object's keys, so their positions would not be those of the answer.
  const members = steps.findIndex(({ text }) => text === "@keys" || text === "@values");
  const counted = members === steps.length - 2 && steps.findIndex(appliesToEach) === members + 1;
  if (members >= 0 && !(counted && steps.at(-1)?.text === "#"))
    throw new Error(
      '@keys and @values can only count the members of one object, as in "a.@keys.#"',
    );
  return steps;
}

/** `*` is any text and `?` any character. Each piece is found once, so nothing backtracks. */
function isLike(text: string, pattern: string): boolean {
  const pieces: string[] = [""];
  for (const [token] of pattern.matchAll(/\\?./gsu)) {
    const literal = `\\u{${
      token
        .replace(/^\\(?=.)/s, "")
        .codePointAt(0)
        ?.toString(16) ?? ""
    }}`;
    pieces.push(token === "*" ? "" : `${pieces.pop() ?? ""}${token === "?" ? "." : literal}`);
  }
  let from = 0;
  return pieces.every((piece, i) => {
    const search = new RegExp(piece + (i === pieces.length - 1 ? "$" : ""), i ? "gsu" : "ysu");
    search.lastIndex = from;
    const found = search.test(text);
    from = search.lastIndex;
    return found;
  });
}

function holds<T extends string | number>(value: T, operator: string, operand: T): boolean {
  if (operator === "!=") return value !== operand;
  if (value === operand) return operator.endsWith("=");
  return operator.startsWith(value < operand ? "<" : ">");
}

function matches(value: unknown, { operator, operand }: Query, xml: boolean): boolean {
  if (value === undefined || !operator) return value !== undefined;
  if (operator.endsWith("%"))
    return typeof value === "string" && isLike(value, operand) === (operator === "%");
  const number = parseNumber(operand);
  if (typeof value === "string") {
    // XML has only text, in which "10" would come before "9".
    const numeric = xml && number !== undefined ? parseNumber(value) : undefined;
    return numeric === undefined
      ? holds(value, operator, operand)
      : holds(numeric, operator, number ?? 0);
  }
  if (typeof value === "number") return holds(value, operator, number ?? 0);
  if (typeof value !== "boolean") return false;
  if (/^[<>]/.test(operator)) return operator === (value ? ">=" : "<=");
  return holds(String(value), operator, operand);
}

function modify(value: unknown, modifier: string): unknown {
  if (modifier === "@this") return value;
  if (modifier === "@reverse") return Array.isArray(value) ? value.toReversed() : value;
  return typeof value === "object" && value !== null ? Object.values(value) : undefined;
}

function follow(value: unknown, steps: JsonPath, xml: boolean): unknown {
  const [step, ...rest] = steps;
  if (!step || value === undefined) return value;
  const { text, query } = step;
  if (MODIFIERS.includes(text)) return follow(modify(value, text), rest, xml);
  const key = text.replace(/\\(.)/gs, "$1");
  // In XML, an element that happens to occur once looks like no list.
  const list: unknown =
    xml && !Array.isArray(value) && (query || /^(#|\d+)$/.test(text)) ? [value] : value;
  if (isObject(list)) return follow(Object.hasOwn(list, key) ? list[key] : undefined, rest, xml);
  if (!Array.isArray(list)) return undefined;
  const fits = (item: unknown): boolean =>
    !query || matches(follow(item, query.path, xml), query, xml);
  if (!appliesToEach(step)) {
    const position = /^\d+$/.test(text) ? Number(text) : -1;
    return follow(query ? list.find(fits) : list[position], rest, xml);
  }
  const pipe = rest.findIndex(({ piped }) => piped);
  const [each, after] = pipe < 0 ? [rest, []] : [rest.slice(0, pipe), rest.slice(pipe)];
  if (!query && each.length === 0) return follow(list.length, after, xml);
  const results = list.filter(fits).map((item) => follow(item, each, xml));
  return follow(
    results.filter((result) => result !== undefined),
    after,
    xml,
  );
}

export function valueAtPath(document: unknown, path: JsonPath, format: string): unknown {
  return follow(document, path, format === "xml");
}
