/** Decides which addresses a tenant may have the operator reach. Connect to the one that it returns. */
import { lookup } from "node:dns/promises";
import { BlockList, isIP } from "node:net";
import { sameJson } from "../api/json.ts";
import type { Settings } from "../api/settings.ts";
import { quote } from "../api/text.ts";

export type Lookup = (host: string) => Promise<readonly string[]>;

const familyOf = (address: string): "ipv4" | "ipv6" => (isIP(address) === 6 ? "ipv6" : "ipv4");

function listOf(ranges: readonly string[]): BlockList {
  const list = new BlockList();
  for (const [address = "", bits] of ranges.map((range) => range.split("/"))) {
    if (isIP(address))
      list.addSubnet(address, Number(bits ?? (isIP(address) === 6 ? 128 : 32)), familyOf(address));
  }
  return list;
}

/** Link-local ranges, also behind NAT64, and the cloud metadata services that lie outside them. */
const LINK_LOCAL = listOf([
  "169.254.0.0/16",
  "fe80::/10",
  "64:ff9b::169.254.0.0/112",
  "fd00:ec2::/32",
  "fd20:ce::254",
  "100.100.100.200",
  "168.63.129.16",
]);

export const systemLookup: Lookup = async (host) =>
  (await lookup(host, { all: true })).map(({ address }) => address);

export class HostGuard {
  readonly settings: Settings["triggers"];
  readonly #ranges: BlockList;
  readonly #lookup: Lookup;
  /** A lookup occupies one of Node's few threads, so a host has only one under way. */
  readonly #underWay = new Map<string, Promise<readonly string[]>>();

  constructor(settings: Settings["triggers"], find: Lookup = systemLookup) {
    this.settings = settings;
    this.#ranges = listOf(settings.allowedHosts);
    this.#lookup = find;
  }

  /** The address to connect to. Rejects if any address of the host is out of bounds. */
  async resolve(given: string): Promise<string> {
    const host = given.replace(/^\[(.*)\]$/, "$1").toLowerCase();
    const addresses = isIP(host) ? [host] : await this.#find(host);
    for (const address of addresses.map((each) => each.replace(/%.*/, ""))) {
      if (!this.settings.allowLinkLocal && LINK_LOCAL.check(address, familyOf(address)))
        throw new Error(
          `the host ${quote(host)} has a link-local address, which only the allowLinkLocal setting permits`,
        );
      if (!this.#allowsName(host) && !this.#ranges.check(address, familyOf(address)))
        throw new Error(
          `the host ${quote(host)} is not among the operator's allowedHosts; add it there`,
        );
    }
    const address = addresses.find((each) => isIP(each) === 4) ?? addresses[0];
    if (address === undefined) throw new Error(`the host ${quote(host)} has no address`);
    return address;
  }

  #allowsName(host: string): boolean {
    const { allowedHosts } = this.settings;
    const name = host.replace(/\.$/, "");
    const fits = (pattern: string): boolean =>
      pattern.startsWith("*.") ? name.endsWith(pattern.slice(1)) : name === pattern;
    return (
      allowedHosts.length === 0 ||
      (!isIP(host) && allowedHosts.some((pattern) => fits(pattern.toLowerCase())))
    );
  }

  #find(host: string): Promise<readonly string[]> {
    if (!/^[\w.-]+$/.test(host))
      return Promise.reject(new Error("the host is neither a name nor an address; correct it"));
    const found =
      this.#underWay.get(host) ?? this.#lookup(host).finally(() => this.#underWay.delete(host));
    this.#underWay.set(host, found);
    return found;
  }
}

/** Gives the same guard for as long as its settings stay the same. */
export function currentGuard(settings: () => Settings): () => HostGuard {
  let guard: HostGuard | undefined;
  return () => {
    const { triggers } = settings();
    if (!guard || !sameJson(triggers, guard.settings)) guard = new HostGuard(triggers);
    return guard;
  };
}
