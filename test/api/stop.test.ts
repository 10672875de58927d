import { expect, it } from "vitest";
import { stopOf } from "../../src/api/job.ts";
import { job } from "../support/objects.ts";
import { at } from "../support/scenario.ts";

// An attempt that ends before the stop keeps its result, so a later time would make a failure of it.
it.each([
  [10, 20, "deleted"],
  [20, 10, "killed"],
])(
  "stops a Job that is deleted at %i s and killed at %i s at the earlier",
  (deleted, killed, kind) => {
    const stopped = job("j", { killTimestamp: at(killed) }, { deletionTimestamp: at(deleted) });
    expect(stopOf(stopped, Date.parse(at(30)))).toEqual({ kind, atMs: Date.parse(at(10)) });
  },
);
