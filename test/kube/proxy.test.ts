import { expect, it } from "vitest";
import { proxyFromEnvironment } from "../../src/kube/proxy.ts";

const proxyFor = (url: string, env: object) => proxyFromEnvironment(new URL(url), { ...env });

it.each([
  ["https://10.96.0.1", "10.96.0.0/12", true],
  ["https://10.112.0.1", "10.96.0.0/12", false],
  ["https://10.96.0.1", "10.96.0.1", true],
  ["https://10.96.0.1", "10.96.0.1:443", true],
  ["https://10.96.0.1:6443", "10.96.0.1:443", false],
  ["https://10.96.0.1", ".0.1,10.96.0.1/33,10.96.0.0/,10.*", false],
  ["https://[fd00::1]", "fd00::/8", true],
  ["https://[fd00::1]:6443", "[fd00:0::1]:6443", true],
  ["https://[fd00::1]", "fd00::2,10.0.0.0/8", false],
  ["https://api.example", "example", true],
  ["https://api.example", ".api.example,pi.example,api.example/8,", false],
  ["https://api.bücher.example", "Bücher.example", true],
  ["https://api.example", "a, * ,b", true],
  ["https://localhost", "", true],
  ["https://127.1.2.3", "", true],
  ["https://[::1]", "", true],
])("%s with no_proxy %j goes direct: %s", (url, no_proxy, isDirect) => {
  expect(proxyFor(url, { HTTPS_PROXY: "proxy:3128", no_proxy })).toBe(
    isDirect ? undefined : "http://proxy:3128",
  );
});

it("refuses a kind of proxy that it cannot use, without repeating its password", () => {
  expect(() => proxyFor("https://api.example", { HTTPS_PROXY: "socks4://a:b@proxy" })).toThrow(
    /^HTTPS_PROXY must be a URL that starts with http:\/\/, https:\/\/ or socks5:\/\/$/,
  );
});
