/** A PromQL selector such as `depth{queue=~"ord.*"}`, and the sample that it picks from a scrape. */
import type * as Re2 from "re2js";
import { loadLibrary } from "../../api/on-demand.ts";
import { messageOf, quote } from "../../api/text.ts";

/** Instructions of one regular expression, and instructions times characters in one read. */
const [MAX_PROGRAM_SIZE, MAX_MATCH_COST] = [2000, 20_000_000];

const STRING = /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|`[^`]*`/.source;
const NAME = /^[a-zA-Z_:][\w:]*/;
const MATCHER = new RegExp(
  `\\s*([a-zA-Z_]\\w*|${STRING})\\s*(?:(=~|!~|!=|=)\\s*(${STRING})\\s*)?(?:,|(?=\\}))`,
  "y",
);
const ESCAPE = /\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|[0-7]{3}|.)/gs;
const CONTROLS = new Map(
  Object.entries({ a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" }),
);

interface Term {
  readonly label: string;
  readonly operator: string;
  readonly value: string;
}

interface Matcher extends Term {
  readonly pattern?: Re2.RE2JS;
}

export interface Selector {
  readonly name: string;
  readonly matchers: readonly Matcher[];
}

/** By Go's rules, in which `\x` and octal escapes are bytes of UTF-8. */
function unquote(text: string): string {
  if (!/^["'`]/.test(text)) return text;
  const body = text.slice(1, -1);
  if (text.startsWith("`") || !body.includes("\\")) return body;
  const bytesOf = (piece: string, i: number): Buffer => {
    if (i % 2 === 0 || piece === "\\" || piece === text[0]) return Buffer.from(piece);
    if (/^[0-7]{3}$/.test(piece)) return Buffer.of(parseInt(piece, 8));
    const code = parseInt(piece.slice(1), 16);
    if (code <= 0x10ffff)
      return piece.startsWith("x") ? Buffer.of(code) : Buffer.from(String.fromCodePoint(code));
    const control = CONTROLS.get(piece);
    if (control) return Buffer.from(control);
    throw new Error("it has an unknown escape; double the backslash, or put the text in backticks");
  };
  return Buffer.concat(body.split(ESCAPE).map(bytesOf)).toString();
}

/** A name and its labels, as a selector and a sample both begin. The name is the label `__name__`. */
function parseSeries(text: string): { terms: Term[]; rest: string } | undefined {
  const name = NAME.exec(text)?.[0] ?? "";
  const terms: Term[] = name ? [{ label: "__name__", operator: "=", value: name }] : [];
  const braces = text.slice(name.length).trimStart();
  if (!braces.startsWith("{")) return { terms, rest: braces };
  let at = (MATCHER.lastIndex = 1);
  for (let match; (match = MATCHER.exec(braces)); at = MATCHER.lastIndex) {
    const [, label = "", operator, value = ""] = match;
    if (operator) terms.push({ label: unquote(label), operator, value: unquote(value) });
    else if (NAME.test(label)) return undefined;
    else terms.push({ label: "__name__", operator: "=", value: unquote(label) });
  }
  const end = braces.slice(at).trimStart();
  return end.startsWith("}") ? { terms, rest: end.slice(1).trimStart() } : undefined;
}

/** RE2, as in Prometheus. JavaScript's own engine could be made to backtrack for hours. */
function compile(source: string): Re2.RE2JS {
  const { RE2JS } = loadLibrary("re2js") as typeof Re2;
  let pattern: Re2.RE2JS;
  try {
    pattern = RE2JS.compile(source, RE2JS.DOTALL);
  } catch (error) {
    throw new Error(`${quote(source)} is not in RE2's syntax (${messageOf(error)}); correct it`, {
      cause: error,
    });
  }
  if (pattern.programSize() > MAX_PROGRAM_SIZE)
    throw new Error(`the regular expression ${quote(source)} is too large; simplify it`);
  return pattern;
}

/** Throws if the text is anything but one selector. */
export function parseSelector(text: string): Selector {
  const series = parseSeries(text);
  if (series?.rest !== "")
    throw new Error(
      'it must be one selector, such as depth{queue=~"ord.*"}; for a query, use the type prometheus',
    );
  const [name, ...others] = series.terms.filter(({ label }) => label === "__name__");
  if (name?.operator !== "=" || others.length > 0)
    throw new Error("it must name one metric; put the name before the braces");
  const matchers = series.terms
    .filter((term) => term !== name)
    .map((term) =>
      term.operator.endsWith("~") ? { ...term, pattern: compile(term.value) } : term,
    );
  return { name: name.value, matchers };
}

function parseSample(line: string): { labels: Map<string, string>; value: string } {
  try {
    const { terms = [], rest = "" } = parseSeries(line) ?? {};
    const [value = ""] = rest.split(/\s/, 1);
    if (value && terms.every(({ operator }) => operator === "="))
      return { labels: new Map(terms.map((term) => [term.label, term.value])), value };
  } catch {
    // An escape that is not known makes the line as unreadable as any other fault.
  }
  throw new Error("the answer is not in Prometheus's text format");
}

/** The value of the first sample that matches, as in KEDA. A missing label counts as empty. */
export function sampleAt(text: string, { name, matchers }: Selector): string | undefined {
  let cost = 0;
  const fits = ({ operator, value, pattern }: Matcher, actual: string): boolean => {
    cost += (pattern?.programSize() ?? 0) * (actual.length + 1);
    if (cost > MAX_MATCH_COST)
      throw new Error("the regular expression takes too long on this answer; simplify it");
    return (pattern ? pattern.matches(actual) : actual === value) !== operator.startsWith("!");
  };
  for (const line of text.split("\n").map((each) => each.trim())) {
    if (!line.startsWith("{") && NAME.exec(line)?.[0] !== name) continue;
    const { labels, value } = parseSample(line);
    if (labels.get("__name__") !== name) continue;
    if (matchers.every((matcher) => fits(matcher, labels.get(matcher.label) ?? ""))) return value;
  }
  return undefined;
}
