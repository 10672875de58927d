/** Services that cannot run here. Each refuses what its documentation says that it refuses. */
import * as z from "zod";
import { receiver } from "../support/sender.ts";

const text = (type: string, max: number) =>
  z.strictObject({
    type: z.literal(type),
    text: z.string().min(1).max(max),
    [type === "mrkdwn" ? "verbatim" : "emoji"]: z.boolean().optional(),
  });
const anyText = z.union([text("plain_text", 3000), text("mrkdwn", 3000)]);
const slackMessage = z.strictObject({
  text: z.string().min(1).max(40_000),
  blocks: z
    .array(
      z.union([
        z.strictObject({ type: z.literal("header"), text: text("plain_text", 150) }),
        z.strictObject({ type: z.literal("section"), text: anyText }),
        z.strictObject({ type: z.literal("context"), elements: z.array(anyText).min(1).max(10) }),
      ]),
    )
    .max(50),
});

/** `shown` is the text of each message, and `markup` the part of it that Slack interprets. */
export async function fakeSlack() {
  const messages: { shown: string; markup: string }[] = [];
  const { url } = await receiver(({ path, body }, response) => {
    if (path === "/archived") return response.writeHead(410).end("channel_is_archived");
    if (path !== "/") return response.writeHead(404).end("no_service");
    const message: any = slackMessage.safeParse(JSON.parse(body)).data;
    if (!message) return response.writeHead(400).end("invalid_blocks");
    const texts = message.blocks.flatMap((block: any) => block.elements ?? block.text);
    const join = (some: any[]) => some.map((each) => each.text).join("\n");
    const markup = join([message, ...texts.filter(({ type }: any) => type === "mrkdwn")]);
    messages.push({ shown: join(texts), markup });
    response.end("ok");
  });
  return { url, messages };
}

const textRun = z.strictObject({
  type: z.literal("TextRun"),
  text: z.string().min(1),
  weight: z.enum(["default", "lighter", "bolder"]).optional(),
  size: z.enum(["default", "small", "medium", "large", "extraLarge"]).optional(),
  fontType: z.enum(["default", "monospace"]).optional(),
});
const card = z.object({
  type: z.literal("AdaptiveCard"),
  version: z.literal("1.2"),
  body: z.array(
    z.strictObject({
      type: z.literal("RichTextBlock"),
      spacing: z.enum(["default", "none", "small", "medium", "large"]).optional(),
      inlines: z.array(textRun).min(1),
    }),
  ),
});
const teamsMessage = z.strictObject({
  type: z.literal("message"),
  attachments: z.tuple([
    z.object({ contentType: z.literal("application/vnd.microsoft.card.adaptive"), content: card }),
  ]),
});

/** A workflow answers 202, and only then drops a card that is malformed or too large. */
export async function fakeTeams() {
  const messages: { shown: string }[] = [];
  const { url } = await receiver(({ body }, response) => {
    const message = teamsMessage.safeParse(JSON.parse(body)).data;
    const render = ({ text }: { text: string }) =>
      text.replace(/\{\{(DATE|TIME)\(.*?\)\}\}/g, "…").replaceAll("\u2060", "");
    const lines = message?.attachments[0].content.body.map((each) =>
      each.inlines.map(render).join(""),
    );
    if (lines && Buffer.byteLength(body) <= 20_000) messages.push({ shown: lines.join("\n") });
    response.writeHead(202).end();
  });
  return { url, messages };
}

export const ROUTING_KEY = "0123456789abcdef0123456789abcdef";
const routing_key = z.literal(ROUTING_KEY);
const dedup_key = z.string().min(1).max(255);
const payload = z.object({
  summary: z.string().min(1).max(1024),
  source: z.string().min(1),
  timestamp: z.iso.datetime(),
});
const severity = z.enum(["critical", "error", "warning", "info"]);
const PAGERDUTY_EVENTS: Record<string, z.ZodType> = {
  "/v2/change/enqueue": z.strictObject({ routing_key, payload }),
  "/v2/enqueue": z.union([
    z.object({ routing_key, dedup_key, event_action: z.literal("resolve") }),
    z.object({
      routing_key,
      dedup_key,
      event_action: z.literal("trigger"),
      payload: payload.extend({ severity }),
    }),
  ]),
};

export async function fakePagerDuty() {
  const [open, changes] = [new Map<string, object>(), [] as object[]];
  const { url } = await receiver(({ path, body }, response) => {
    const event: any = PAGERDUTY_EVENTS[path]?.safeParse(JSON.parse(body)).data;
    if (!event || Buffer.byteLength(body) > 512_000) return response.writeHead(400).end();
    if (!event.event_action) changes.push(event.payload);
    else if (event.event_action === "resolve") open.delete(event.dedup_key);
    else if (!open.has(event.dedup_key)) open.set(event.dedup_key, event.payload);
    response.writeHead(202).end('{"status":"success"}');
  });
  return { url: `${url}/v2/enqueue`, incidents: () => [...open.values()], changes };
}

const CHECK = "5bf66975-d4c7-4bf5-bcc8-b8d8a82ea278";

/** By UUID, Healthchecks answers 200 even to a ping that it does not count. */
export async function fakeHealthchecks() {
  const pings: { action: string; rid: string | null; body: string }[] = [];
  const { url } = await receiver(({ path, body }, response) => {
    const { pathname, searchParams } = new URL(path, url);
    const [, check, action = "success"] =
      /^\/([\w-]+)(?:\/(start|fail|log))?$/.exec(pathname) ?? [];
    const rid = searchParams.get("rid");
    if (!check || !z.uuid().nullable().safeParse(rid).success)
      return response.writeHead(400).end("invalid url format");
    if (check !== CHECK) return response.end("OK (not found)");
    if (pings.length >= 5) return response.end("OK (rate limited)");
    pings.push({ action, rid, body: body.slice(0, 10_000) });
    response.end("OK");
  });
  return { url: `${url}/${CHECK}`, pings };
}
