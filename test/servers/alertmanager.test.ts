import { expect, it, onTestFinished } from "vitest";
import { startAlertmanager } from "../../hack/servers/alertmanager.ts";
import { formatTime } from "../../src/api/time.ts";
import { eventually } from "../support/processes.ts";
import { failures, MARKUP, notification, receiver, senderFor, TEST } from "../support/sender.ts";

async function alertmanager(webhookUrl?: string) {
  const { server, url } = await startAlertmanager(webhookUrl);
  onTestFinished(() => server.stop());
  const firing = async () => (await (await fetch(`${url}/api/v2/alerts`)).json()) as any[];
  return { url, firing };
}

const minutesAgo = (minutes: number) => formatTime(Date.now() - minutes * 60_000);
const minutesLeft = ({ endsAt }: any) => Math.round((Date.parse(endsAt) - Date.now()) / 60_000);

it("fires one alert for a problem, resolves it, and fires again", async () => {
  const pager = await receiver();
  const { url, firing } = await alertmanager(pager.url);
  const passedOn = () => pager.received.map(({ body }) => JSON.parse(body).status);
  const labels = "team=payments,severity=critical";
  const send = senderFor({ type: "alertmanager", url, metadata: { labels } });
  const since = minutesAgo(60);

  expect(await send([notification({ time: since })])).toMatchObject({ kind: "delivered" });
  await send([notification({ since, time: minutesAgo(1), count: 7, job: "b", message: MARKUP })]);
  const [alert, ...others] = await firing();
  expect(others).toEqual([]);
  expect(alert.labels).toEqual({
    alertname: "TenpuFailed",
    namespace: "default",
    jobconfig: "payout",
    severity: "critical",
    team: "payments",
  });
  expect(alert.annotations).toMatchObject({
    summary: "default/payout failed",
    description: MARKUP.replaceAll("\r\n", " "),
    job: "b",
    count: "7",
  });
  expect([Date.parse(alert.startsAt), minutesLeft(alert)]).toEqual([Date.parse(since), 15]);
  await eventually(() => expect(passedOn()).toEqual(["firing"]));

  const time = minutesAgo(0);
  await send([notification({ event: "Recovered", since, time, resolves: ["Failed"] })]);
  expect(await firing()).toEqual([]);
  await eventually(() => expect(passedOn()).toEqual(["firing", "resolved"]));

  await send([notification({ time })]);
  await eventually(() => expect(passedOn()).toEqual(["firing", "resolved", "firing"]));
});

it("applies a batch in order, whatever the clock of its times", async () => {
  const { url, firing } = await alertmanager();
  const send = senderFor({ type: "alertmanager", url: `${url}/api/v2/alerts` });
  for (const time of [minutesAgo(0), minutesAgo(-5), minutesAgo(5)]) {
    const at = (changes: object) => notification({ time, since: time, ...changes });
    const recovered = { event: "Recovered", resolves: ["Failed", "Overdue"] };
    const batch = [{}, { event: "Overdue" }, { jobConfig: "b" }, recovered];
    const relapse = [{ jobConfig: "b", ...recovered }, { jobConfig: "b" }];
    expect(await send([...batch, ...relapse].map(at))).toMatchObject({ kind: "delivered" });
    expect(await firing()).toMatchObject([
      { labels: { alertname: "TenpuFailed", jobconfig: "b" } },
    ]);
  }
});

it("lets a trial end by itself", async () => {
  const { url, firing } = await alertmanager();
  await senderFor({ type: "alertmanager", url })([TEST]);
  expect((await firing()).map((alert) => [alert.labels, minutesLeft(alert)])).toEqual([
    [{ alertname: "TenpuTest", namespace: "default", severity: "info" }, 2],
  ]);
});

it("sends to every replica, and does not wait for one that hangs", async () => {
  const [a, b, hanging] = await Promise.all([alertmanager(), alertmanager(), receiver(() => {})]);
  const send = senderFor({ type: "alertmanager", url: `${hanging.url}, ${a.url}/,${b.url}` });
  expect(await send(failures(100))).toEqual({
    kind: "delivered",
    message: "2 of 3 replicas accepted it",
  });
  for (const { firing } of [a, b]) expect(await firing()).toHaveLength(100);
});

it("tries again while a replica may yet accept it", async () => {
  const { url } = await alertmanager();
  const busy = await receiver((_, response) => response.writeHead(503).end());
  const to = (address: string) => senderFor({ type: "alertmanager", url: address })();
  expect(await to(`${url}/wrong`)).toMatchObject({ kind: "refused" });
  expect(await to(`${url}/wrong,${busy.url}`)).toMatchObject({ kind: "retry" });
});
