import { isIP } from "node:net";
import { quote } from "../../api/text.ts";
import { parseYaml } from "../../api/yaml.ts";
import { parseJson } from "../../outbound/http.ts";
import { type Driver, type Poll, reading } from "../driver.ts";
import { authHeaders, authModesOf, get } from "../http.ts";
import { parseJsonPath, valueAtPath } from "./json-path.ts";
import { quantityOf } from "./quantity.ts";
import { parseSelector, sampleAt } from "./selector.ts";

const MAX_ENDPOINTS = 100;

const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);
const AGGREGATES: Record<string, ((values: number[]) => number) | undefined> = {
  sum,
  max: (values) => Math.max(...values),
  min: (values) => Math.min(...values),
};

async function parse(text: string, format: string): Promise<unknown> {
  if (format === "json") return parseJson(text);
  try {
    if (format === "yaml") return parseYaml(text, { version: "1.2" })[0]?.value;
    const { XMLParser } = await import("fast-xml-parser");
    return new XMLParser({
      processEntities: false,
      parseTagValue: false,
      ignoreAttributes: false,
      attributeNamePrefix: "-",
    }).parse(text);
  } catch {
    throw new Error(`the answer is not ${format.toUpperCase()}`);
  }
}

async function valueOf(poll: Poll, url: URL, sharedAs: string): Promise<number> {
  const { parameters } = poll;
  const [format, location, headers] = [
    parameters.text("format"),
    parameters.text("valueLocation"),
    authHeaders(parameters),
  ];
  if (authModesOf(parameters).includes("apiKey")) {
    const key = parameters.text("apiKey");
    if (parameters.text("method") === "query")
      url.searchParams.set(parameters.text("keyParamName", "api_key"), key);
    else headers[parameters.text("keyParamName", "X-API-KEY")] = key;
  }
  const text = await get(poll, url, headers, sharedAs);
  const value = quantityOf(
    format === "prometheus"
      ? sampleAt(text, parseSelector(location))
      : valueAtPath(await parse(text, format), parseJsonPath(location), format),
  );
  if (value === undefined)
    throw new Error(`the answer has no number at ${quote(location)}; check valueLocation`);
  return value;
}

/** An endpoint that fails or is slow is left out, unless all are. */
async function aggregate(poll: Poll, url: URL): Promise<number> {
  const [name = "", namespace = poll.owner.namespace] = url.hostname.split(".");
  const addresses = await poll.endpointsOf({ name, namespace });
  if (addresses.length === 0 && poll.parameters.flag("zeroOnNoReadyEndpoints")) return 0;
  if (addresses.length === 0) throw new Error(`the Service ${quote(name)} has no ready endpoint`);
  if (addresses.length > MAX_ENDPOINTS)
    throw new Error(
      `the Service ${quote(name)} has over ${MAX_ENDPOINTS} endpoints; read a total instead`,
    );
  const signal = AbortSignal.any([
    poll.signal,
    AbortSignal.timeout(Math.floor(poll.parameters.timeoutMs * 0.8)),
  ]);
  const results = await Promise.allSettled(
    addresses.map((address) => {
      const direct = Object.assign(new URL(url), {
        hostname: isIP(address) === 6 ? `[${address}]` : address,
      });
      return valueOf({ ...poll, signal: AbortSignal.any([signal]) }, direct, url.origin);
    }),
  );
  const values = results.flatMap((result) => (result.status === "fulfilled" ? [result.value] : []));
  if (values.length === 0) throw (results[0] as PromiseRejectedResult).reason;
  return (
    AGGREGATES[poll.parameters.text("aggregationType")]?.(values) ?? sum(values) / values.length
  );
}

export const read: Driver = async (poll) => {
  const { parameters } = poll;
  const url = parameters.url("url");
  const value = await (parameters.flag("aggregateFromKubeServiceEndpoints")
    ? aggregate(poll, url)
    : valueOf(poll, url, url.origin));
  return reading(
    value,
    parameters.number("targetValue"),
    parameters.number("activationTargetValue"),
  );
};
