/** Whether an operator is at work, as far as this user may see. */
import { valueAt } from "../api/json.ts";
import { type Lease, LEASES } from "../api/kubernetes.ts";
import { LEADER_VERSION_LABEL } from "../api/names.ts";
import { timeMs } from "../api/time.ts";
import { ifAllowed, type Session } from "./session.ts";

export interface Leader {
  readonly lease: Lease;
  readonly alive: boolean;
  /** How far its clock is ahead of the API server's, to within a second. */
  readonly aheadMs: number;
}

/** The server stamps each write, so a holder whose own clock is wrong is still judged rightly. */
export function judgeLease(lease: Lease, serverNowMs: number): Leader {
  const { holderIdentity, renewTime, leaseDurationSeconds = 0 } = lease.spec ?? {};
  const writes = Array.isArray(lease.metadata.managedFields) ? lease.metadata.managedFields : [];
  const own: unknown = writes.findLast((entry) =>
    valueAt(entry, ["fieldsV1", "f:spec", "f:renewTime"]),
  );
  const [renewedMs = 0, stampedMs] = [
    timeMs(renewTime),
    timeMs(valueAt(own, ["time"]) as string | undefined),
  ];
  const alive =
    Boolean(holderIdentity) &&
    serverNowMs - (stampedMs ?? renewedMs) < (leaseDurationSeconds + 2) * 1000;
  return { lease, alive, aheadMs: stampedMs === undefined ? 0 : renewedMs - stampedMs - 500 };
}

/** Undefined if the user may not read Leases. */
export async function leadersOf(
  { client, namespace }: Session,
  serverNowMs: number,
): Promise<Leader[] | undefined> {
  for (const scope of [undefined, "tenpu-system", namespace]) {
    const list = await ifAllowed(
      client.list(LEASES, { namespace: scope, labelSelector: LEADER_VERSION_LABEL }),
    );
    if (list && (scope === undefined || list.items.length > 0))
      return list.items.map((lease) => judgeLease(lease, serverNowMs));
  }
  return undefined;
}

/** False also where that cannot be told. */
export function isLeaderless(leaders: readonly Leader[] | undefined): boolean {
  return leaders !== undefined && !leaders.some(({ alive }) => alive);
}
