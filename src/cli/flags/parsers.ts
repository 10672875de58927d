/** Parsers for the values of flags. */
import { InvalidArgumentError } from "commander";
import type { ObjectRef } from "../../api/kubernetes.ts";
import type { Address } from "../../kube/http-server.ts";

export const FURIKO_LEASE = "furiko-system/execution-controller";
export const FURIKO_SETTINGS = "furiko-system/execution-dynamic-config";

export function collect<T>(
  parse: (text: string) => T,
): (text: string, earlier: T[] | undefined) => T[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}

export function integer(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Use a whole number from ${min} to ${max}.`);
  };
}

export function objectRef(text: string): Required<ObjectRef> {
  const [, namespace, name] = /^([a-z0-9-]+)\/([a-z0-9.-]+)$/.exec(text) ?? [];
  if (namespace && name) return { namespace, name };
  throw new InvalidArgumentError("Write it as NAMESPACE/NAME, such as default/nightly.");
}

export function address(text: string): Address {
  const [, host, port] = /^\[?(.*?)\]?:(\d+)$/.exec(text) ?? [];
  if (port && Number(port) <= 65_535) return { host: host || undefined, port: Number(port) };
  throw new InvalidArgumentError("Write it as HOST:PORT, or as :PORT for every interface.");
}
