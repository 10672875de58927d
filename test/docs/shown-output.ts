// What the tutorial shows a command to print, as a pattern that leaves open only what must vary.

/** The tutorial takes place around noon on a day in 2030. Every other date must match as it is. */
const VARYING: [shown: RegExp, actual: string][] = [
  [/\.\.\./, ".*"],
  [/Fri(?= 2030)/, "[A-Z][a-z]{2}"],
  [/2030-\d\d-\d\d[T ]\d\d:\d\d:\d\d/, String.raw`\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d`],
  [/^12:\d\d:\d\d/, String.raw`\d\d:\d\d:\d\d`],
  [/\b19\d{8}\b/, String.raw`\d{10}`],
  [/\b\d+s\b/, String.raw`\d+s`],
  [/ +/, " +"],
];
const TOKEN = new RegExp(`${VARYING.map(([shown]) => `(${shown.source})`).join("|")}|.`, "g");
const ANY_LINES = String.raw`(?:.*\n)*?`;

function linePattern(line: string): string {
  if (line === "...") return ANY_LINES;
  const parts = [...line.matchAll(TOKEN)].map(
    ([text, ...groups]) =>
      VARYING[groups.findIndex((group) => group !== undefined)]?.[1] ??
      text.replace(/[^\w]/, "\\$&"),
  );
  return `${parts.join("")}\n`;
}

/** All of the output. A line of three dots stands for any number of lines. */
export const wholeOutput = (shown: string) =>
  new RegExp(`^${shown.split("\n").map(linePattern).join("")}$`);

/** Lines that come in this order among others. */
export const excerpt = (shown: string) =>
  new RegExp(
    `^${shown
      .split("\n")
      .filter((line) => line !== "...")
      .map(linePattern)
      .join(ANY_LINES)}`,
    "m",
  );
