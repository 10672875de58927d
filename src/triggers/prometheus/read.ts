import { valueAt } from "../../api/json.ts";
import { HttpStatusError, parseJson } from "../../outbound/http.ts";
import { type Driver, reading } from "../driver.ts";
import { authHeaders, authModesOf, get } from "../http.ts";
import { parseNumber, parsePairs } from "../values.ts";

/** Undefined where there is no sample, or it is not a finite number. */
function sampleIn(answer: unknown): number | undefined {
  const [type, result] = ["resultType", "result"].map((field) => valueAt(answer, ["data", field]));
  if (!Array.isArray(result) || (type !== "vector" && type !== "scalar"))
    throw new Error("the answer is not an instant vector; correct the query");
  if (type === "vector" && result.length > 1)
    throw new Error(`the query gives ${result.length} series; aggregate them, as with sum()`);
  if (valueAt(result, [0, "histogram"]) !== undefined)
    throw new Error("the query gives a histogram; make it a number, as with histogram_count()");
  return parseNumber(String(valueAt(result, type === "scalar" ? [1] : [0, "value", 1])));
}

export const read: Driver = async (poll) => {
  const { parameters, nowMs } = poll;
  const url = parameters.url("serverAddress");
  url.pathname = `${url.pathname.replace(/\/+$/, "")}/api/v1/query`;
  for (const [name, value] of parsePairs(parameters.text("queryParameters")) ?? [])
    url.searchParams.append(name, value);
  url.searchParams.set("query", parameters.text("query"));
  url.searchParams.set("time", new Date(nowMs).toISOString());
  if (parameters.all.has("namespace"))
    url.searchParams.set("namespace", parameters.text("namespace"));
  const headers = {
    ...Object.fromEntries(parsePairs(parameters.text("customHeaders")) ?? []),
    ...authHeaders(parameters),
    ...(authModesOf(parameters).includes("custom") && {
      [parameters.text("customAuthHeader")]: parameters.text("customAuthValue"),
    }),
  };
  const text = await get(poll, url, headers).catch((error: unknown) => {
    const refused =
      error instanceof HttpStatusError && (error.status === 400 || error.status === 422);
    throw refused ? new Error(`${error.message}; check the query`) : error;
  });
  const value = sampleIn(parseJson(text));
  if (value === undefined && !parameters.flag("ignoreNullValues"))
    throw new Error("the query gives no number, and ignoreNullValues is false");
  return reading(
    value ?? 0,
    parameters.number("threshold"),
    parameters.number("activationThreshold"),
  );
};
