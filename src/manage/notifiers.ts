/** What a person asks of a Notifier. */
import { randomUUID } from "node:crypto";
import { TEST_ANNOTATION } from "../api/names.ts";
import { type Notifier, NOTIFIERS, type NotifierStatus } from "../api/notifier.ts";
import { quote } from "../api/text.ts";
import { sleep } from "../kube/clock.ts";
import { commandLine } from "./command-line.ts";
import { isLeaderless, leadersOf } from "./leader.ts";
import { whyNotReady } from "./readiness.ts";
import { find, type Session } from "./session.ts";

const POLL_MS = 250;

async function explainSilence(session: Session, notifier: Notifier): Promise<string> {
  const { aheadMs } = await session.client.about();
  const doctor = `run: ${commandLine(session, "tenpu", "doctor")}`;
  if (isLeaderless(await leadersOf(session, session.clock.nowMs() + aheadMs)))
    return `none is running; ${doctor}`;
  const fault = whyNotReady(notifier);
  return `${fault ? `the Notifier is not Ready: ${fault}` : "it may yet send the message"}; ${doctor}`;
}

/** Has the operator send a trial message. Rejects if it has not answered within `timeoutMs`. */
export async function testNotifier(
  session: Session,
  name: string,
  timeoutMs: number,
): Promise<NonNullable<NotifierStatus["test"]>> {
  const { client, clock, signal } = session;
  const [{ metadata }, request] = [await find(session, NOTIFIERS, name), randomUUID()];
  await client.patch(NOTIFIERS, metadata, {
    metadata: { annotations: { [TEST_ANNOTATION]: request } },
  });
  const deadlineMs = clock.monotonicMs() + timeoutMs;
  for (;;) {
    await sleep(clock, POLL_MS, signal);
    const notifier = await find(session, NOTIFIERS, name);
    const test = notifier.status?.test;
    if (test?.request === request) return test;
    if (notifier.metadata.annotations?.[TEST_ANNOTATION] !== request)
      throw new Error(`another test of Notifier ${quote(name)} has replaced this one; try again`);
    if (clock.monotonicMs() >= deadlineMs)
      throw new Error(
        `no operator has answered within ${timeoutMs / 1000} s, and ${await explainSilence(session, notifier)}`,
      );
  }
}
