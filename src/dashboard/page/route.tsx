/** The address holds what is shown, so that every view can be bookmarked. */
import type { AnchorHTMLAttributes, JSX } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import type { Ref } from "../protocol.ts";

export const configPath = ({ namespace, name }: Ref): string => `/jobconfigs/${namespace}/${name}`;
export const jobPath = ({ namespace, name }: Ref): string => `/jobs/${namespace}/${name}`;

export function useLocation(): URL {
  const [, setHref] = useState(location.href);
  useLayoutEffect(() => {
    const update = (): void => setHref(location.href);
    addEventListener("popstate", update);
    return () => removeEventListener("popstate", update);
  }, []);
  return new URL(location.href);
}

export function go(address: string, how: "pushState" | "replaceState" = "pushState"): void {
  const from = location.pathname;
  history[how]({ within: true }, "", address);
  dispatchEvent(new PopStateEvent("popstate"));
  if (location.pathname !== from) scrollTo(0, 0);
}

/** The present address with other parameters, and back on the first page. An empty one is removed. */
export function addressWith(changes: Record<string, string>, pathname = location.pathname): string {
  const query = new URLSearchParams(location.search);
  for (const [key, value] of Object.entries({ page: "", ...changes })) {
    if (value) query.set(key, value);
    else query.delete(key);
  }
  return query.size > 0 ? `${pathname}?${query.toString()}` : pathname;
}

type LinkProps = Pick<
  AnchorHTMLAttributes,
  "class" | "title" | "tabIndex" | "style" | "children" | "aria-current"
> & { to: string };

export function Link({ to, ...rest }: LinkProps): JSX.Element {
  const onClick = (event: MouseEvent): void => {
    if (event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    go(to);
  };
  return <a {...rest} href={to} onClick={onClick} />;
}
