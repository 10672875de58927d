import { createServer, type IncomingHttpHeaders, type ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import type { Notification } from "../../src/api/notification.ts";
import { DEFAULT_SETTINGS } from "../../src/api/settings.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { close, listen } from "../../src/kube/http-server.ts";
import type { Answer } from "../../src/receivers/delivery.ts";
import { Sender } from "../../src/receivers/sender.ts";

export function notification(changes: Partial<Notification> = {}): Notification {
  return {
    id: "a1b2c3",
    event: "Failed",
    time: "2026-03-01T02:00:09Z",
    namespace: "default",
    jobConfig: "payout",
    job: "payout-1772330400",
    scheduledTime: "2026-03-01T02:00:00Z",
    reason: "Error",
    message: "exited with code 3",
    command: "tenpu logs payout-1772330400 -n default",
    ...changes,
  };
}

/** The real sender, for one Notifier. `secrets` become a Secret and its `secretRefs`. */
export function senderFor(
  spec: object,
  secrets: Record<string, string> = {},
  guard: object = {},
  clock = systemClock,
) {
  const encode = ([key, value]: string[]) => [key, Buffer.from(value!).toString("base64")];
  const client: any = {
    get: async (_: unknown, { namespace, name }: any) =>
      `${namespace}/${name}` === "default/keys"
        ? { data: Object.fromEntries(Object.entries(secrets).map(encode)) }
        : undefined,
  };
  // Whatever a test gets wrong, nothing leaves this machine.
  const triggers = { ...DEFAULT_SETTINGS.triggers, allowedHosts: ["127.0.0.1", "::1"], ...guard };
  const sender = new Sender(client, clock, () => ({ ...DEFAULT_SETTINGS, triggers }));
  onTestFinished(() => sender.close());
  const secretRefs = Object.keys(secrets).map((key) => ({ parameter: key, name: "keys", key }));
  const notifier: any = {
    metadata: { namespace: "default", name: "team", uid: "uid-1" },
    spec: { secretRefs, ...spec },
  };
  return (
    notifications: Notification[] = [notification()],
    signal = new AbortController().signal,
  ): Promise<Answer> => sender.send({ notifier, notifications, lastFailed: false, signal });
}

export interface Received {
  readonly method: string;
  readonly path: string;
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
}

/** An HTTP server on loopback that keeps what it is sent. */
export async function receiver(
  answer: (request: Received, response: ServerResponse) => unknown = (_, response) =>
    response.end(),
  server: any = createServer(),
) {
  const received: Received[] = [];
  server.on("request", async (request: any, response: ServerResponse) => {
    const { method, url: path, headers } = request;
    received.push({ method, path, headers, body: await text(request) });
    answer(received.at(-1)!, response);
  });
  const port = await listen(server, { host: "127.0.0.1", port: 0 });
  onTestFinished(() => close(server));
  return { url: `http://127.0.0.1:${port}`, port, received, server };
}

/** Markup of every format, and lines that pose as mail headers or as the end of a mail. */
export const MARKUP =
  "<!channel> <@U123> *bold* [a](http://example.com) {{DATE(2026-01-01T00:00:00Z)}} &amp; Größe\r\nBcc: spy@example.com\r\n.\r\nQUIT";

/** Failures of `count` JobConfigs, named job-0 and so on. */
export function failures(count: number): Notification[] {
  return Array.from({ length: count }, (_, i) =>
    notification({ id: `id-${i}`, jobConfig: `job-${i}` }),
  );
}

export const TEST = notification({
  event: "Test",
  jobConfig: "",
  job: undefined,
  scheduledTime: undefined,
  command: undefined,
  reason: "Test",
  message: "A trial.",
});
