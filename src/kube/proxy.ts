/** Which proxy the environment names for a URL, by the rules of Go and so of kubectl. */
import { BlockList, isIP } from "node:net";
import { domainToASCII } from "node:url";

/** Without the brackets around an IPv6 address. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, "");
}

export function portOf({ port, protocol }: URL): number {
  return Number(port) || ({ "http:": 80, "https:": 443 }[protocol] ?? 1080);
}

/** `range` is an address, or a block such as 10.0.0.0/8. */
function isInRange(address: string, range: string): boolean {
  const family = (ip: string): "ipv4" | "ipv6" => (isIP(ip) === 4 ? "ipv4" : "ipv6");
  const [base = "", bits] = range.split("/");
  const width = isIP(base) === 4 ? 32 : 128;
  if (!isIP(base) || !/^\d+$/.test(bits ?? "0") || Number(bits) > width) return false;
  const list = new BlockList();
  list.addSubnet(base, Number(bits ?? width), family(base));
  return list.check(address, family(address));
}

/** `example.com` covers itself and the names under it; `.example.com` only those under it. */
function isExempt(url: URL, rule: string): boolean {
  if (rule === "*") return true;
  const [, bracketed, plain, port] = /^(?:\[(.+)\]|([^:]+)):(\d*)$/.exec(rule) ?? [];
  if (port && Number(port) !== portOf(url)) return false;
  const [host, pattern] = [hostOf(url), bracketed ?? plain ?? rule];
  if (isIP(host)) return isInRange(host, pattern);
  const domain = pattern.replace(/^\*?\./, "");
  const ascii = domainToASCII(domain);
  if (ascii === "" || domain.includes("/")) return false;
  return host.endsWith(`.${ascii}`) || (domain === pattern && host === ascii);
}

export function proxyFromEnvironment(url: URL, env: NodeJS.ProcessEnv): string | undefined {
  const variable = (name: string): string => env[name] || (env[name.toLowerCase()] ?? "");
  const name = url.protocol === "https:" ? "HTTPS_PROXY" : "HTTP_PROXY";
  const given = variable(name);
  const proxy = given.includes("://") ? given : `http://${given}`;
  // kubectl passes over a value that is no URL, too.
  if (!URL.canParse(proxy) || hostOf(url) === "localhost") return undefined;
  const rules = ["127.0.0.0/8", "::1", ...variable("NO_PROXY").toLowerCase().split(",")];
  if (rules.some((rule) => isExempt(url, rule.trim()))) return undefined;
  if (isProxyUrl(proxy)) return proxy;
  throw new Error(`${name} ${PROXY_URL_FORM}`);
}

export const PROXY_URL_FORM = "must be a URL that starts with http://, https:// or socks5://";

export function isProxyUrl(text: string): boolean {
  return /^(https?|socks5h?):\/\/./i.test(text) && URL.canParse(text);
}
