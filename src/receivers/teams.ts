/** One Adaptive Card to a Teams workflow. */
import { messageFor, type Part } from "./message.ts";
import { post } from "./post.ts";
import type { Receiver } from "./receiver.ts";

/** Unlike a TextBlock, a TextRun renders no Markdown. An invisible mark keeps it from expanding dates. */
function paragraph(line: string, style: object = {}, spacing = "none"): object {
  const text = line.replace(/\{\{(?=DATE\(|TIME\()/g, "{{\u2060");
  return { type: "RichTextBlock", spacing, inlines: [{ type: "TextRun", text, ...style }] };
}

function elementsOf({ heading, lines, command }: Part): object[] {
  return [
    ...(heading ? [paragraph(heading, { weight: "bolder" }, "medium")] : []),
    ...lines.map((line) => paragraph(line)),
    ...(command ? [paragraph(command, { fontType: "monospace" }, "small")] : []),
  ];
}

export const send: Receiver = (attempt) => {
  const { title, parts } = messageFor(attempt.notifications);
  const content = {
    type: "AdaptiveCard",
    version: "1.2",
    body: [paragraph(title, { weight: "bolder", size: "medium" }), ...parts.flatMap(elementsOf)],
    msteams: { width: "Full" },
  };
  const attachments = [{ contentType: "application/vnd.microsoft.card.adaptive", content }];
  return post(attempt, {
    body: JSON.stringify({ type: "message", attachments }),
    // The older connectors answer 200 whatever happens.
    statusIn: (body) => Number(/endpoint returned HTTP error ([45]\d\d)/.exec(body)?.[1]),
  });
};
