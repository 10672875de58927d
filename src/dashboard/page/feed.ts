/** Keeps a view current, and knows when it no longer is. */
import { useEffect, useState } from "preact/hooks";
import type { Frame } from "../protocol.ts";
import { follow, Refusal } from "./server.ts";

const RETRY_MS = 1000;
/** The server sends a line each second. */
const SILENCE_MS = 10_000;

export interface Feed<View> {
  /** The last that came, perhaps for an earlier search. */
  readonly frame?: Frame<View>;
  readonly broken?: Refusal | "silent";
}

/** A browser keeps six connections to a server, so a hidden tab must give its own back. */
export function useVisible(): boolean {
  const [visible, setVisible] = useState(!document.hidden);
  useEffect(() => {
    const update = (): void => setVisible(!document.hidden);
    update();
    document.addEventListener("visibilitychange", update);
    return () => document.removeEventListener("visibilitychange", update);
  }, []);
  return visible;
}

/** Calls `attempt` again and again, until it resolves to true or the result is called. */
export function persist(attempt: (signal: AbortSignal) => Promise<boolean>): () => void {
  const stop = new AbortController();
  void (async () => {
    while (!stop.signal.aborted && !(await attempt(stop.signal)))
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  })();
  return () => stop.abort();
}

async function readFrames<View>(
  path: string,
  signal: AbortSignal,
  onFrame: (frame: Frame<View>) => void,
): Promise<void> {
  const silence = new AbortController();
  const watch = (): number => setTimeout(() => silence.abort(), SILENCE_MS);
  let [rest, watchdog] = ["", watch()];
  await follow(path, AbortSignal.any([signal, silence.signal]), (text) => {
    clearTimeout(watchdog);
    watchdog = watch();
    const lines = (rest + text).split("\n");
    rest = lines.pop() ?? "";
    const newest = lines.findLast(Boolean);
    if (newest) onFrame(JSON.parse(newest) as Frame<View>);
  }).finally(() => clearTimeout(watchdog));
}

export function useFeed<View>(path: string): Feed<View> {
  const [feed, setFeed] = useState<Feed<View>>({});
  const visible = useVisible();
  useEffect(() => {
    if (!visible) return undefined;
    return persist(async (signal) => {
      const error = await readFrames<View>(path, signal, (frame) => setFeed({ frame })).catch(
        (cause: unknown) => cause,
      );
      if (!signal.aborted)
        setFeed(({ frame }) => ({ frame, broken: error instanceof Refusal ? error : "silent" }));
      return false;
    });
  }, [path, visible]);
  return feed;
}
