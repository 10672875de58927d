import type { ControlPlane } from "./control-plane.ts";

/** The sum of the series of one of the API server's own counters whose labels pass the test. */
export async function counted(
  plane: ControlPlane,
  name: string,
  counts: (labels: Partial<Record<string, string>>) => boolean,
): Promise<number> {
  let sum = 0;
  for (const line of (await plane.fetch("/metrics")).split("\n")) {
    if (!line.startsWith(`${name}{`)) continue;
    const labels = [...line.matchAll(/(\w+)="([^"]*)"/g)].map(
      ([, key = "", value]) => [key, value] as const,
    );
    if (counts(Object.fromEntries(labels))) sum += Number(line.slice(line.lastIndexOf(" ")));
  }
  return sum;
}
