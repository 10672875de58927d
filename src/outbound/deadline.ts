/** Runs `work`, and `giveUp` if the deadline passes first. */
export async function beforeDeadline<T>(
  signal: AbortSignal,
  giveUp: () => void,
  work: () => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  signal.addEventListener("abort", giveUp);
  try {
    return await work();
  } finally {
    signal.removeEventListener("abort", giveUp);
  }
}
