import { quote } from "../../api/text.ts";
import { testNotifier } from "../../manage/notifiers.ts";
import { type ClusterFlags, inCluster } from "../cluster.ts";
import { say } from "../output/terminal.ts";

export interface NotifyTestFlags extends ClusterFlags {
  /** In seconds. */
  readonly timeout: number;
}

export function notifyTest(name: string, flags: NotifyTestFlags): Promise<void> {
  return inCluster(flags, async (session) => {
    const { delivered, answer } = await testNotifier(session, name, flags.timeout * 1000);
    if (!delivered) throw new Error(`Notifier ${quote(name)} did not deliver the test: ${answer}`);
    say(`Notifier ${quote(name)} delivered the test: ${answer}`);
  });
}
