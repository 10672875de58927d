/**
 * The two forms of libpq's connection string: a URL, and `keyword=value` pairs. `URL` cannot read
 * the first, which may list several hosts, and in which `+` and `#` stand for themselves.
 * No message quotes a value, since a slip in the syntax can put the password anywhere.
 */

export type Keywords = ReadonlyMap<string, string>;

/** Every keyword of libpq. */
const LIBPQ_KEYWORDS = `host hostaddr port dbname user password passfile service options replication
  application_name fallback_application_name client_encoding connect_timeout target_session_attrs
  load_balance_hosts keepalives keepalives_idle keepalives_interval keepalives_count tcp_user_timeout
  require_auth channel_binding requirepeer gssencmode krbsrvname gsslib gssdelegation sslmode
  sslnegotiation sslcompression sslcert sslkey sslpassword sslcertmode sslrootcert sslcrl sslcrldir
  sslsni ssl_min_protocol_version ssl_max_protocol_version`.split(/\s+/);
/** Those that strings written for `pg`, or for KEDA's driver, have beyond them. */
const DRIVER_KEYWORDS = `search_path statement_timeout lock_timeout query_timeout uselibpqcompat
  idle_in_transaction_session_timeout`.split(/\s+/);
const SSL_FLAGS = new Map([
  ["true", "require"],
  ["1", "require"],
  ["no-verify", "no-verify"],
  ["false", "disable"],
  ["0", "disable"],
]);

const URL_PREFIX = /^postgres(?:ql)?:\/\//;
// libpq ends the password at its first @. No host has one, so a later one is the password's too.
const URL_PARTS = /^(?:([^@/]*(?:@[^@/?]*)*)@)?([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/s;
const HOST_AND_PORT = /^(?:\[([^\]]+)\]|(?!\[)([^:]*))(?::(.*))?$/s;
const PAIR = /([^\s=]+)\s*=\s*(?:'((?:\\.|[^'\\])*)'|(?!')((?:\\.?|[^\s\\])*))\s*/sy;

export function invalid(fault: string): TypeError {
  return new TypeError(`the connection string ${fault}`);
}

function decoded(text: string): string {
  try {
    if (!text.includes("%00")) return decodeURIComponent(text);
  } catch {
    // Reported below.
  }
  throw invalid("has a % that encodes no character; write a percent sign as %25");
}

function splitAt(text: string, separator: string): [string, string?] {
  const at = text.indexOf(separator);
  return at < 0 ? [text] : [text.slice(0, at), text.slice(at + 1)];
}

function pairsOfUrl(rest: string): [string, string][] {
  const [, credentials = "", addresses = "", dbname = "", query = ""] = URL_PARTS.exec(rest) ?? [];
  const [user, password = ""] = splitAt(credentials, ":");
  const hosts = addresses.split(",").map((address) => {
    const [whole, bracketed, plain = "", port = ""] = HOST_AND_PORT.exec(address) ?? [];
    if (whole === undefined) throw invalid("has a faulty IPv6 address; write it as [::1]:5432");
    return { host: bracketed ?? plain, port };
  });
  const parts = Object.entries({
    user,
    password,
    host: hosts.map(({ host }) => host).join(),
    port: hosts.map(({ port }) => port).join(),
    dbname,
  }).filter(([, value]) => value !== "");
  const parameters = (query === "" ? [] : query.replace(/&$/, "").split("&")).map((parameter) => {
    const [keyword, value] = splitAt(parameter, "=");
    if (value === undefined) throw invalid("has a parameter without =; write it as name=value");
    return [keyword, value] as const;
  });
  return [...parts, ...parameters].map(([keyword, value]) => [decoded(keyword), decoded(value)]);
}

function pairsOfKeywords(text: string): [string, string][] {
  const [pairs, pattern] = [[] as [string, string][], new RegExp(PAIR)];
  while (pattern.lastIndex < text.length) {
    const [, keyword, quoted, plain = ""] = pattern.exec(text) ?? [];
    if (keyword === undefined)
      throw invalid(
        "is neither a postgresql:// URL nor keyword=value pairs; put a value that has spaces in single quotes",
      );
    pairs.push([keyword, (quoted ?? plain).replace(/\\(.?)/gs, "$1")]);
  }
  return pairs;
}

/** Of two values for a keyword, the later wins. */
export function parseConnectionString(given: string): Keywords {
  if (given.includes("\0")) throw invalid("has a NUL character; remove it");
  // A Secret that was made from a file ends with a line break.
  const text = given.trimStart().replace(/[\r\n]+$/, "");
  const isUrl = URL_PREFIX.test(text);
  const pairs = isUrl ? pairsOfUrl(text.trimEnd().replace(URL_PREFIX, "")) : pairsOfKeywords(text);
  const keywords = new Map<string, string>();
  for (const [i, [keyword, value]] of pairs.entries()) {
    const sslmode = keyword === "ssl" && isUrl ? SSL_FLAGS.get(value) : undefined;
    if (sslmode) keywords.set("sslmode", sslmode);
    else if (keyword === "requiressl")
      keywords.set("sslmode", value[0] === "1" ? "require" : "prefer");
    else if (LIBPQ_KEYWORDS.includes(keyword) || DRIVER_KEYWORDS.includes(keyword))
      keywords.set(keyword, value);
    else {
      const mayBeSecret = pairs[i - 1]?.[0].endsWith("password") || !/^\w+$/.test(keyword);
      throw invalid(
        `has ${mayBeSecret ? "a keyword" : `the keyword "${keyword}"`}, which libpq does not know; correct or remove it`,
      );
    }
  }
  return keywords;
}
