import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { type ClusterChoice, commandLine } from "../../../manage/command-line.ts";
import { type Attempt, type JobView } from "../../protocol.ts";
import { persist, useVisible } from "../feed.ts";
import { LogText } from "../log-text.ts";
import { Highlight } from "../parts/highlight.tsx";
import { Card } from "../parts/panels.tsx";
import { sourcePath } from "../route.tsx";
import { follow, Refusal } from "../server.ts";

const DRAW_MS = 100;
const TYPING_MS = 300;

interface Reading {
  readonly text: string;
  readonly isCut?: boolean;
  readonly state: "opening" | "following" | "ended";
  readonly error?: string;
}

/** A kubelet ends a stream that has been idle for hours, so the end counts only once the pod has ended. */
function useLog(path: string, over: boolean): Reading {
  const [reading, setReading] = useState<Reading>({ text: "", state: "opening" });
  const [visible, ended] = [useVisible(), useRef(over)];
  ended.current = over;
  useEffect(() => {
    if (!visible) return undefined;
    return persist(async (signal) => {
      let [log, timer]: [LogText | undefined, number | undefined] = [undefined, undefined];
      const draw = (state: Reading["state"], error?: string): void => {
        clearTimeout(timer);
        timer = undefined;
        if (!signal.aborted)
          setReading((last) => ({
            text: (log ?? last).text,
            isCut: (log ?? last).isCut,
            state,
            error,
          }));
      };
      try {
        await follow(path, signal, (more) => {
          log ??= new LogText();
          log.append(more);
          timer ??= setTimeout(() => draw("following"), DRAW_MS);
        });
        draw("ended");
        return ended.current;
      } catch (error) {
        draw(
          "ended",
          error instanceof Refusal ? error.message : "the connection broke; trying again",
        );
        return ended.current && error instanceof Refusal && error.status !== 503;
      }
    });
  }, [path, visible]);
  return reading;
}

function Output({
  path,
  over,
  command,
  find,
  lacks,
}: {
  path: string;
  over: boolean;
  command: string;
  find: string;
  lacks: string | undefined;
}): JSX.Element {
  const { text, isCut, state, error } = useLog(path, over);
  const [box, pinned] = [useRef<HTMLPreElement>(null), useRef(true)];
  useLayoutEffect(() => {
    if (pinned.current) box.current?.scrollTo(0, box.current.scrollHeight);
  }, [text]);
  const onScroll = (): void => {
    const { scrollHeight = 0, scrollTop = 0, clientHeight = 0 } = box.current ?? {};
    pinned.current = scrollHeight - scrollTop - clientHeight < 24;
  };
  const matching = text
    ? "Only the lines that hold the text are shown."
    : "No line holds the text.";
  const note = {
    opening: "Opening…",
    following: find ? `${matching} Following.` : "Following.",
    ended: find ? matching : text ? "The log has ended." : "It wrote nothing.",
  }[state];
  return (
    <>
      {text && (
        <pre class="log" ref={box} tabIndex={0} onScroll={onScroll}>
          <Highlight text={text} find={find} />
        </pre>
      )}
      <p class="empty">
        {error ? `The log cannot be read: ${error}` : note}
        {lacks && ` The archive’s copy is not whole: ${lacks}.`}
        {isCut && (
          <>
            {" "}
            This is its last part. For all of it, run: <code class="command">{command}</code>
          </>
        )}
      </p>
    </>
  );
}

export function Log({
  job,
  attempt: { pod, endMs, index, number, logLacks },
  choice,
}: {
  job: JobView;
  attempt: Attempt;
  choice: ClusterChoice | undefined;
}): JSX.Element {
  const [container, setContainer] = useState(job.containers[0] ?? "");
  const [find, setFind] = useState(new URLSearchParams(location.search).get("find") ?? "");
  const path = `${sourcePath(job)}/log?${new URLSearchParams({ pod, container, find }).toString()}`;
  const typing = useRef<number | undefined>(undefined);
  const onInput = (text: string): void => {
    clearTimeout(typing.current);
    typing.current = setTimeout(() => setFind(text), TYPING_MS);
  };
  const flags = [
    ...(index === undefined ? [] : ["--index", index]),
    ...["--retry-index", String(number - 1), "--container", container],
  ];
  const command = commandLine(
    { namespace: job.namespace, choice },
    "tenpu",
    "logs",
    job.run === undefined ? job.name : `run/${job.run}`,
    ...flags,
  );
  const aside = (
    <span class="inline">
      <small>{pod}</small>
      <input
        type="search"
        aria-label="Find in this log"
        placeholder="Find in this log"
        maxLength={200}
        defaultValue={find}
        onInput={({ currentTarget }) => onInput(currentTarget.value)}
      />
      {job.containers.length > 1 && (
        <select
          aria-label="Container"
          value={container}
          onChange={({ currentTarget }) => setContainer(currentTarget.value)}
        >
          {job.containers.map((name) => (
            <option key={name} value={name}>
              {name}
            </option>
          ))}
        </select>
      )}
    </span>
  );
  return (
    <Card title="Log" aside={aside}>
      <Output
        key={path}
        path={path}
        over={endMs !== undefined}
        command={command}
        find={find}
        lacks={logLacks?.[container]}
      />
    </Card>
  );
}
