/** What the drain and the pool have in common when they start. */

/** Each option's value or default. Throws unless it is a number in range, and whole where it counts. */
export function numbersOf<Name extends string>(
  given: Partial<Record<NoInfer<Name>, unknown>>,
  defaults: Record<Name, number>,
): Record<Name, number> {
  const entries = (Object.keys(defaults) as Name[]).map((name) => {
    const [value, timed] = [given[name] ?? defaults[name], name.endsWith("Seconds")];
    const fine =
      typeof value === "number" &&
      value > 0 &&
      (timed ? value <= 2_000_000 : Number.isInteger(value) && value <= 100_000);
    if (fine) return [name, value];
    throw new TypeError(
      `${name} must be ${timed ? "a number above 0, up to 2000000" : "a whole number from 1 to 100000"}`,
    );
  });
  return Object.fromEntries(entries) as Record<Name, number>;
}

/** As `numbersOf`, for an option without a default. */
export function optionalNumberOf<Name extends string>(
  given: Partial<Record<NoInfer<Name>, unknown>>,
  name: Name,
): number | undefined {
  if (given[name] === undefined) return undefined;
  return numbersOf(given, { [name]: NaN } as Record<Name, number>)[name];
}

/** Runs `work` under the caller's signal or, with none, under one that SIGTERM and SIGINT abort. */
export async function stoppable<T>(
  given: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  if (given) return work(given);
  const controller = new AbortController();
  const stop = (): void => controller.abort();
  // A second Ctrl-C finds no listener, and ends the process.
  process.on("SIGTERM", stop).once("SIGINT", stop);
  try {
    return await work(controller.signal);
  } finally {
    process.off("SIGTERM", stop).off("SIGINT", stop);
  }
}
