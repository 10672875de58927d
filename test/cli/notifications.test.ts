// From a Job's end to the receiver, under tenpu local.
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Webhook } from "standardwebhooks";
import { expect, it, onTestFinished } from "vitest";
import { stringify } from "yaml";
import { jobConfig, notifier } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal, tenpuAsync } from "../support/processes.ts";
import { receiver } from "../support/sender.ts";

const folder = scratchFolder();

it("tells a webhook of a failure and of the recovery, and sends a trial", async () => {
  let status = 200;
  const { url, received } = await receiver((_, response) => response.writeHead(status).end());
  const keys = { url: `${url}/private`, signingKey: `whsec_${randomBytes(32).toString("base64")}` };
  const [file, mended] = [join(folder, "all.yaml"), join(folder, "mended")];
  const secretRefs = Object.keys(keys).map((key) => ({ parameter: key, name: "hook", key }));
  const objects = [
    jobConfig("payout", {
      command: ["sh", "-c", `echo from the log; test -e ${mended} || exit 3`],
    }),
    notifier("team", { url: undefined, secretRefs }),
    { apiVersion: "v1", kind: "Secret", metadata: { name: "hook" }, stringData: keys },
  ];
  writeFileSync(file, objects.map((object) => stringify(object)).join("---\n"));
  const local = await startLocal(folder, "-f", file);
  onTestFinished(async () => void (await local.stop()));
  const run = (line: string) => tenpuAsync(line.split(" "), { KUBECONFIG: local.kubeconfig });
  const told = (): any[] =>
    received.map(({ body, headers }: any) => new Webhook(keys.signingKey).verify(body, headers));
  await eventually(() => expect(local.daemon.log).toContain("JobConfig payout has no schedule"));

  await run("run payout --name first");
  await eventually(() => expect(told()).toMatchObject([{ event: "Failed", job: "first" }]));
  const [{ message, command }] = told();
  expect(message).toMatch(/code 3/);
  expect(received[0]!.body).not.toContain("from the log");
  expect((await run(command.replace("tenpu ", ""))).stdout).toBe("from the log\n");

  writeFileSync(mended, "");
  await run("run payout");
  await eventually(() => expect(told()[1]).toMatchObject({ resolves: ["Failed"] }));

  expect(await run("notify test team")).toMatchObject({
    status: 0,
    stdout: 'Notifier "team" delivered the test: the receiver answered 200 OK\n',
  });
  expect(told().map(({ event }) => event)).toEqual(["Failed", "Recovered", "Test"]);

  status = 404;
  expect(await run("notify test team")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("did not deliver the test: the receiver answered 404"),
  });
  expect((await run("doctor")).stdout).toMatch(/warning +Notifiers +team is not Ready: .*404/);
  expect(local.daemon.log).toContain("Notifier team delivered at");
  expect(local.daemon.log).not.toContain("private");
});
