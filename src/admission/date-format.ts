import type Moment from "moment";
import { loadLibrary } from "../api/on-demand.ts";

// Matches bracketed text, which is left alone, and the tokens that Furiko reads unlike Moment.
const QUIRKS = /\[[^[\]]*\]|S+|HH|Hmm(?:ss)?|kk?/g;

/** Renders an RFC 3339 time in its own offset, giving the same text as Furiko. */
export function formatDate(rfc3339: string, format: string | undefined): string {
  const moment = loadLibrary("moment") as typeof Moment;
  const time = moment.parseZone(rfc3339, moment.ISO_8601).locale("en");
  const pattern = (format || "YYYY-MM-DDTHH:mm:ssZ").replace(QUIRKS, (token) => {
    if (token.startsWith("[") || token === "HH") return token;
    if (token.startsWith("k")) return `[${String(time.hour() + 1).padStart(token.length, "0")}]`;
    return `[${token}]`;
  });
  return time.format(pattern);
}
