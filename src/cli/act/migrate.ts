import { mkdir, open, readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import type { KubeObject, ObjectRef } from "../../api/kubernetes.ts";
import { messageOf } from "../../api/text.ts";
import { planFromFuriko } from "../../manage/migrate/from-furiko.ts";
import type { Save } from "../../manage/migrate/hand-back.ts";
import { planToFuriko } from "../../manage/migrate/to-furiko.ts";
import { toYaml } from "../../manifests/write.ts";
import { type ClusterFlags, inCluster } from "../cluster.ts";
import { FURIKO_LEASE, objectRef } from "../flags/parsers.ts";
import { confirmed } from "../output/confirm.ts";
import { say } from "../output/terminal.ts";

export type Direction = "from-furiko" | "to-furiko";

export interface MigrateFlags extends ClusterFlags {
  readonly furikoLease?: Required<ObjectRef>;
  readonly saveTo: string;
  readonly dryRun?: boolean;
  readonly yes?: boolean;
}

/** A JobConfig is saved so that it can be applied again. A Job is saved whole, as a record. */
function documentOf(object: KubeObject): string {
  const { name, namespace, labels, annotations } = object.metadata;
  if (object.kind === "JobConfig")
    return toYaml({
      ...object,
      metadata: { name, namespace, labels, annotations },
      status: undefined,
    });
  return toYaml({ ...object, metadata: { ...object.metadata, managedFields: undefined } });
}

/** It only ever adds to its files, so a second run loses nothing of the first. */
function saveIn(folder: string): Save {
  return async (objects) => {
    const [first] = objects;
    if (!first) return;
    await mkdir(folder, { recursive: true, mode: 0o700 });
    const path = join(folder, `${first.kind.toLowerCase()}s.yaml`);
    const file = await open(path, "a", 0o600);
    try {
      const saved = await readFile(path, "utf8");
      const fresh = objects.map(documentOf).filter((text) => !saved.includes(text));
      await file.appendFile(fresh.map((text) => `---\n${text}`).join(""));
      await file.sync();
    } finally {
      await file.close();
    }
    say(`   saved in ${path}`);
  };
}

export function migrate(direction: Direction, flags: MigrateFlags): Promise<void> {
  return inCluster(flags, async (session, server) => {
    const lease = flags.furikoLease ?? objectRef(FURIKO_LEASE);
    const { steps, closing } = await (direction === "from-furiko"
      ? planFromFuriko(session, lease)
      : planToFuriko(session, lease, saveIn(resolve(flags.saveTo))));
    say(steps.length > 0 ? `The plan for ${server}:` : "There is nothing left to do.");
    for (const [i, { what, details = [] }] of steps.entries()) {
      say(`${i + 1}. ${what}`);
      for (const line of details) say(`   - ${line}`);
    }
    if (flags.dryRun) return;
    if (steps.length > 0 && !flags.yes && !(await confirmed("Go ahead?")))
      throw new Error("nothing was changed; answer y, or pass --yes");
    for (const [i, { run }] of steps.entries()) {
      say(`Step ${i + 1} of ${steps.length}. If this command is interrupted, run it again.`);
      await run((message) => say(`   ${message}`)).catch((error: unknown) => {
        throw new Error(
          `step ${i + 1} failed, and the same command carries on from there: ${messageOf(error)}`,
          { cause: error },
        );
      });
    }
    for (const line of closing) say(line);
  });
}
