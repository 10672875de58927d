/** npm passes a Ctrl-C on to its script, which so gets it twice at once. */
const SAME_KEYSTROKE_MS = 500;

/** Aborts at the first request to stop. A later one ends the process without waiting. */
export function shutdownSignal(): AbortSignal {
  const controller = new AbortController();
  let firstMs: number | undefined;
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.on(name, () => {
      firstMs ??= performance.now();
      if (performance.now() - firstMs > SAME_KEYSTROKE_MS) process.exit(1);
      controller.abort();
    });
  }
  return controller.signal;
}
