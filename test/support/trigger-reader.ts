import { onTestFinished } from "vitest";
import { DEFAULT_SETTINGS } from "../../src/api/settings.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { TriggerReader } from "../../src/triggers/reader.ts";

/** The real reader. `secrets` become a Secret and the trigger's `secretRefs`. */
export function triggerReader(settings: object = {}, api: object = {}) {
  const stored = new Map<string, object>();
  const client: any = { get: async (_: unknown, { name }: any) => stored.get(name), ...api };
  const all = { ...DEFAULT_SETTINGS, triggers: { ...DEFAULT_SETTINGS.triggers, ...settings } };
  const reader = new TriggerReader(client, systemClock, () => all);
  onTestFinished(() => reader.connections.closeAll());
  const read = (
    type: any,
    metadata: Record<string, unknown>,
    secrets: Record<string, string> = {},
    user = "user",
  ): Promise<any> => {
    const name = `secret-${stored.size}`;
    stored.set(name, {
      data: Object.fromEntries(
        Object.entries(secrets).map(([key, text]) => [key, Buffer.from(text).toString("base64")]),
      ),
    });
    const secretRefs = Object.keys(secrets).map((key) => ({ parameter: key, name, key }));
    const trigger = {
      type,
      secretRefs,
      metadata: Object.fromEntries(
        Object.entries(metadata).map(([key, value]) => [key, String(value)]),
      ),
    };
    return reader.read({
      trigger,
      user,
      name: "a",
      namespace: "default",
      container: undefined,
      lastReadFailed: false,
      signal: new AbortController().signal,
    });
  };
  return Object.assign(read, { connections: reader.connections });
}
