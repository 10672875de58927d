/** A client for KEDA's external scalers, which can stand in front of any source. */
import { isIP } from "node:net";
import { Client, credentials, type ServiceError, status } from "@grpc/grpc-js";
import { LIMITS } from "../../api/limits.ts";
import type { Connection } from "../../outbound/connections.ts";
import type { Driver, Poll } from "../driver.ts";
import { EXTERNAL_SCALER, type Replies } from "./protocol.ts";

const TLS_KEYS = ["caCert", "tlsClientKey", "tlsClientCert"];

class Scaler implements Connection {
  closed = false;
  readonly #client: Client;

  constructor(client: Client) {
    this.#client = client;
  }

  close(): void {
    this.closed = true;
    this.#client.close();
  }

  call<Method extends keyof Replies>(
    method: Method,
    request: object,
    signal: AbortSignal,
  ): Promise<Replies[Method]> {
    const { path, requestSerialize, responseDeserialize } = EXTERNAL_SCALER[method];
    return new Promise((resolve, reject) => {
      const answered = (error: ServiceError | null, reply: unknown): void => {
        signal.removeEventListener("abort", cancel);
        // The channel is bound to one address and backs off by itself, so a fresh one recovers sooner.
        if (error?.code === status.UNAVAILABLE || error?.code === status.CANCELLED) this.close();
        if (error)
          reject(
            new Error(
              `${method}: ${status[error.code]}: ${error.details.replace(/ \(\d{4}-\S+\)|\. Resolution note: $/g, "")}`,
            ),
          );
        else resolve(reply as Replies[Method]);
      };
      const call = this.#client.makeUnaryRequest(
        path,
        requestSerialize,
        responseDeserialize,
        request,
        answered,
      );
      const cancel = (): void => call.cancel();
      signal.addEventListener("abort", cancel);
    });
  }
}

async function open({ parameters, guard }: Poll): Promise<Scaler> {
  const authority = parameters.text("scalerAddress").replace(/^dns:\/*/, "");
  const [, host, port] = /^\[?(.*?)\]?:(\d+)$/.exec(authority) ?? [];
  if (!host || !port) throw new Error("scalerAddress must be written as host:port");
  const [ca, key, cert] = TLS_KEYS.map((name) =>
    parameters.all.has(name) ? Buffer.from(parameters.text(name)) : null,
  );
  const secure = parameters.flag("enableTLS") || Boolean(ca ?? cert);
  const address = await guard.resolve(host);
  const channel = secure
    ? credentials.createSsl(ca, key, cert, { rejectUnauthorized: !parameters.flag("unsafeSsl") })
    : credentials.createInsecure();
  return new Scaler(
    new Client(
      isIP(address) === 6 ? `ipv6:[${address}]:${port}` : `ipv4:${address}:${port}`,
      channel,
      {
        "grpc.default_authority": authority,
        ...(secure && !isIP(host) && { "grpc.ssl_target_name_override": host }),
        "grpc.enable_http_proxy": 0,
        "grpc.enable_channelz": 0,
        "grpc.use_local_subchannel_pool": 1,
        "grpc.max_receive_message_length": LIMITS.triggerBytes.max,
      },
    ),
  );
}

export const read: Driver = async (poll) => {
  const { parameters, owner, signal } = poll;
  const identity = ["scalerAddress", "enableTLS", "unsafeSsl", ...TLS_KEYS].map((key) =>
    parameters.text(key),
  );
  const scaler = await poll.share(identity, () => open(poll));
  const scalerMetadata = Object.fromEntries(
    [...parameters.all].filter(([key]) => !TLS_KEYS.includes(key)),
  );
  const scaledObjectRef = { ...owner, scalerMetadata };
  const [spec] = (await scaler.call("GetMetricSpec", scaledObjectRef, signal)).metricSpecs;
  const target = spec ? spec.targetSizeFloat || spec.targetSize : 0;
  if (!spec || !(target > 0)) throw new Error("the scaler names no metric with a target above 0");
  const [{ metricValues }, { result: active }] = await Promise.all([
    scaler.call("GetMetrics", { scaledObjectRef, metricName: spec.metricName }, signal),
    scaler.call("IsActive", scaledObjectRef, signal),
  ]);
  if (metricValues.length === 0) throw new Error("the scaler gives no value");
  return {
    value: metricValues.reduce((sum, each) => sum + (each.metricValueFloat || each.metricValue), 0),
    target,
    active,
  };
};
