/** One message to a Slack incoming webhook. */
import { truncate } from "../api/text.ts";
import { messageFor, type Part } from "./message.ts";
import { post } from "./post.ts";
import type { Receiver } from "./receiver.ts";

const MAX_HEADER_LENGTH = 150;

const escaped = (text: string): string =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** Slack finds no mention, link or emoji in it. */
const plain = (text: string): object => ({ type: "plain_text", text, emoji: false });

function blocksOf({ heading, lines, command }: Part): object[] {
  // A heading holds only our words and the names of objects.
  const bold = heading && { type: "mrkdwn", text: `*${escaped(heading)}*`, verbatim: true };
  return [
    ...(bold ? [{ type: "section", text: bold }] : []),
    ...(lines.length > 0 ? [{ type: "section", text: plain(lines.join("\n")) }] : []),
    ...(command ? [{ type: "context", elements: [plain(command)] }] : []),
  ];
}

export const send: Receiver = (attempt) => {
  const { title, parts } = messageFor(attempt.notifications);
  const header = { type: "header", text: plain(truncate(title, MAX_HEADER_LENGTH)) };
  return post(attempt, {
    body: JSON.stringify({ text: escaped(title), blocks: [header, ...parts.flatMap(blocksOf)] }),
    // Slack's errors are a few words with underscores between.
    explain: ({ body }) => /^[a-z]{1,20}(_[a-z]{1,20}){1,5}$/.exec(body.trim())?.[0],
  });
};
