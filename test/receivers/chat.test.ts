import { describe, expect, it } from "vitest";
import { LIMITS } from "../../src/api/limits.ts";
import { NOTIFIER_EVENTS } from "../../src/api/notification.ts";
import { failures, MARKUP, notification, receiver, senderFor, TEST } from "../support/sender.ts";
import { fakeSlack, fakeTeams } from "./fakes.ts";

describe.each([
  ["slack", fakeSlack],
  ["teams", fakeTeams],
] as const)("%s", (type, start) => {
  async function shown(notifications: ReturnType<typeof failures>): Promise<string> {
    const { url, messages } = await start();
    expect(await senderFor({ type }, { url })(notifications)).toMatchObject({ kind: "delivered" });
    expect(messages).toHaveLength(1);
    return messages[0]!.shown;
  }

  it("says what failed, for which time, why, and how to see the log", async () => {
    expect((await shown([notification()])).split("\n")).toEqual([
      "default/payout failed",
      "exited with code 3",
      "Reason: Error",
      "Job: payout-1772330400",
      "Scheduled for: 2026-03-01T02:00:00Z",
      "tenpu logs payout-1772330400 -n default",
    ]);
  });

  it("does not repeat what the cause says", async () => {
    const message = 'Job "payout-1772330400", scheduled for 2026-03-01T02:00:00Z, failed';
    expect(await shown([notification({ message })])).toContain(
      `${message}\nReason: Error\ntenpu logs`,
    );
  });

  it("tells a few in full and in order, with reminders and recoveries", async () => {
    const since = "2026-02-28T22:00:00Z";
    const recovered = notification({ event: "Recovered", since, resolves: ["Failed", "Overdue"] });
    expect(await shown([notification({ count: 240, since }), recovered])).toMatch(
      /^default: 1 reminder, 1 Recovered\n.?Reminder: default\/payout failed.*240 times since 2026-02-28T22.*payout has recovered.*Over: Failed, Overdue/s,
    );
  });

  it("sums up thousands, and says which have turned since", async () => {
    const recovered = (jobConfig: string) => notification({ event: "Recovered", jobConfig });
    const again = notification({ jobConfig: "job-2" });
    const text = await shown([...failures(5000), recovered("job-1"), recovered("job-2"), again]);
    expect(text).toMatch(/^default: 5001 Failed, 2 Recovered\n/);
    expect(text).toMatch(/job-0, job-1 \(then Recovered\), job-2, .*job-9 and 4990 more/);
    expect(text).toContain("job-1, job-2 (then Failed)");
  });

  it.each([1, 5, 6, 3000])("keeps %i of the longest within the limits", async (count) => {
    for (const long of ["語", '"', "\u0001", "\ud800", "<", "{{DATE("].map((c) => c.repeat(5000))) {
      const all = Array.from({ length: count }, (_, i) =>
        notification({
          event: NOTIFIER_EVENTS[i % NOTIFIER_EVENTS.length],
          count: i % 10 === 0 ? 1e9 : undefined,
          namespace: "n".repeat(63),
          jobConfig: String(i % 1000).padEnd(LIMITS.jobConfigName.max, "x"),
          job: "j".repeat(LIMITS.jobName.max),
          command: `tenpu logs ${"j".repeat(LIMITS.jobName.max)} -n ${"n".repeat(63)}`,
          reason: long,
          message: long,
        }),
      );
      expect(await shown(all)).toContain("n".repeat(63));
    }
  });

  it("shows users' text as it is, on one line", async () => {
    expect(await shown([notification({ message: MARKUP })])).toContain(
      MARKUP.replaceAll("\r\n", " "),
    );
  });

  it("sends a trial", async () => {
    expect(await shown([TEST])).toMatch(/^Test from Tenpu in default\nA trial\./);
  });
});

it.each([1, 2, 100])("gives Slack none of users' text to interpret among %i", async (count) => {
  const { url, messages } = await fakeSlack();
  await senderFor({ type: "slack", url })(
    failures(count).map((each) => ({ ...each, message: MARKUP })),
  );
  expect(messages).toMatchObject([{ markup: expect.not.stringMatching(/channel|bold|[<>]/) }]);
});

it.each([
  ["/archived", "gone", "the receiver answered 410 Gone; channel_is_archived"],
  ["/revoked", "refused", "the receiver answered 404 Not Found; no_service"],
])("passes on Slack's word for %s", async (path, kind, message) => {
  const { url } = await fakeSlack();
  expect(await senderFor({ type: "slack" }, { url: url + path })()).toEqual({ kind, message });
});

it("sees the failure in a Teams connector's 200", async () => {
  const { url } = await receiver((_, response) =>
    response.end(
      "Webhook message delivery failed with error: Microsoft Teams endpoint returned HTTP error 429 with ContextId 1",
    ),
  );
  expect(await senderFor({ type: "teams", url })()).toMatchObject({ kind: "retry" });
});
