/** Opens connections to one server with kubectl's rules for TLS and proxies. */
import { isIPv6, type Socket } from "node:net";
import { checkServerIdentity, createSecureContext, type SecureContext } from "node:tls";
import { buildConnector, type Dispatcher, Pool } from "undici";
import { messageOf } from "../api/text.ts";
import type { TlsSettings } from "./connection.ts";
import { basicAuthorization, httpTunnel, socksTunnel } from "./tunnel.ts";

type Connector = buildConnector.connector;

/** Idle connections outlive a minute, so that ticks of a per-minute schedule find them open. */
const POOL = { keepAliveTimeout: 70_000, headersTimeout: 0, bodyTimeout: 0 };

function secureContextOf({ ca, cert, key }: TlsSettings): SecureContext {
  try {
    return createSecureContext({ ca, cert, key, allowPartialTrustChain: true });
  } catch (error) {
    const mend = "they must be a pair, in PEM, with no passphrase";
    throw new Error(`cannot use the client certificate and key (${messageOf(error)}); ${mend}`, {
      cause: error,
    });
  }
}

function directConnector(tls: TlsSettings): Connector {
  const { servername: name, rejectUnauthorized = true } = tls;
  const connect = buildConnector({
    // Or else each new connection would parse the certificates again.
    secureContext: secureContextOf(tls),
    rejectUnauthorized,
    checkServerIdentity: (host, certificate) => checkServerIdentity(name ?? host, certificate),
    timeout: 5000,
    // Node gives each of a name's addresses 250 ms, which a distant server cannot meet.
    autoSelectFamilyAttemptTimeout: 2000,
  });
  if (name === undefined) return connect;
  // undici derives the name that it asks the server for from `host`, and dials `hostname`.
  const host = isIPv6(name) ? `[${name}]` : name;
  return (options, callback) => connect({ ...options, host, servername: undefined }, callback);
}

function tunnelConnector(proxy: URL, server: URL, direct: Connector): Connector {
  const open = (): Promise<Socket> =>
    proxy.protocol.startsWith("socks")
      ? socksTunnel(proxy, server)
      : httpTunnel(proxy, server, direct);
  return (options, callback) => {
    open().then(
      (socket) => {
        if (server.protocol === "https:") direct({ ...options, httpSocket: socket }, callback);
        else callback(null, socket);
      },
      (cause: unknown) => {
        const why = messageOf(cause) || ((cause as NodeJS.ErrnoException).code ?? "");
        callback(new Error(`the proxy ${proxy.host} failed: ${why}`, { cause }), null);
      },
    );
  };
}

/** Many proxies tunnel only to port 443, so plain HTTP is handed to them request by request. */
function forwardingPool(proxy: URL, server: URL, connect: Connector): Dispatcher {
  const added = { host: server.host, "proxy-authorization": basicAuthorization(proxy) };
  return new Pool(proxy.origin, { ...POOL, connect }).compose(
    (dispatch) => (request, handler) =>
      dispatch(
        {
          ...request,
          path: server.origin + request.path,
          headers: { ...(request.headers as Record<string, string>), ...added },
        },
        handler,
      ),
  );
}

/** As with kubectl, `tls` also holds for a proxy that is reached by HTTPS. */
export function openPool(server: URL, tls: TlsSettings, proxyUrl: string | undefined): Dispatcher {
  const direct = directConnector(tls);
  if (proxyUrl === undefined) return new Pool(server.origin, { ...POOL, connect: direct });
  const proxy = new URL(proxyUrl);
  return server.protocol === "http:" && proxy.protocol.startsWith("http")
    ? forwardingPool(proxy, server, direct)
    : new Pool(server.origin, { ...POOL, connect: tunnelConnector(proxy, server, direct) });
}
