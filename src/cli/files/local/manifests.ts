/** Checks users' manifests for `tenpu local`, and applies them. */
import { checkBuiltIn } from "../../../admission/built-in.ts";
import { when } from "../../../admission/findings.ts";
import { JOB_CONFIGS } from "../../../api/job-config.ts";
import { canonicalJson, isObject, sameJson } from "../../../api/json.ts";
import type { KubeObject, ObjectMeta, Resource } from "../../../api/kubernetes.ts";
import { NOTIFIERS } from "../../../api/notifier.ts";
import { messageOf } from "../../../api/text.ts";
import { findKind } from "../../../local/api/catalog.ts";
import type { LocalCluster } from "../../../local/cluster.ts";
import { type ClusterChoice, commandLine } from "../../../manage/command-line.ts";
import { checkManifests, diagnose, inNamespace, isOurs } from "../../../manifests/check.ts";
import type { Diagnostic, Manifest, Reading } from "../../../manifests/read.ts";
import { FURIKO_SETTINGS, objectRef } from "../../flags/parsers.ts";
import { remark, report } from "../../output/terminal.ts";
import { nameOf, note } from "./output.ts";

export const SETTINGS_SOURCES = [objectRef(FURIKO_SETTINGS)];
/** In this order, after the kinds that they may refer to. */
const WORKLOADS: readonly unknown[] = ["JobConfig", "Job", "Pod"];

export const isWorkload = ({ object }: Manifest): boolean => WORKLOADS.includes(object.kind);

function isKept({ object }: Manifest): boolean {
  const kind = findKind(object.apiVersion, object.kind);
  return kind !== undefined && !kind.inert;
}

/** An object with `generateName` is known only by its content. */
function identityOf({ object }: Manifest): string {
  const { namespace, name } = isObject(object.metadata) ? object.metadata : {};
  return canonicalJson(name ? [object.apiVersion, object.kind, namespace ?? "", name] : object);
}

/** What `checkManifests` leaves out: other kinds, and an object given twice. */
function checkForLocal(manifests: readonly Manifest[]): Diagnostic[] {
  const seen = new Map<string, Manifest>();
  return manifests.flatMap((manifest) => {
    const { object } = manifest;
    const identity = identityOf(manifest);
    const earlier =
      isObject(object.metadata) && object.metadata.name ? seen.get(identity) : undefined;
    seen.set(identity, manifest);
    const foreign = !isOurs(object);
    return diagnose(manifest, {
      errors: [
        ...when(
          earlier !== undefined,
          ["metadata", "name"],
          `is also in ${earlier?.file ?? ""}; keep one`,
        ),
        ...(foreign && isKept(manifest) ? checkBuiltIn(object) : []),
      ],
      warnings: when(
        foreign && !isKept(manifest),
        [],
        "is passed over, since tenpu local does not run this kind",
      ),
    });
  });
}

/** Reports every fault. Returns the objects to apply, in order, or undefined after an error. */
export function checked(reading: Reading): Manifest[] | undefined {
  const manifests = reading.manifests.map((each) => ({
    ...each,
    object: inNamespace(each.object, "default"),
  }));
  const options = {
    settingsSources: SETTINGS_SOURCES,
    namespace: "default",
    nowMs: Date.now(),
    selfContained: true,
  };
  const errors = report([
    ...reading.diagnostics,
    ...checkManifests(manifests, options),
    ...checkForLocal(manifests),
  ]);
  const rankOf = ({ object }: Manifest): number => WORKLOADS.indexOf(object.kind);
  return errors > 0 ? undefined : manifests.filter(isKept).sort((a, b) => rankOf(a) - rankOf(b));
}

/** Remembers what the files held, so that a save touches only the objects that it has changed. */
export class AppliedManifests {
  readonly #cluster: LocalCluster;
  readonly #choice: ClusterChoice | undefined;
  readonly #applied = new Map<string, Manifest>();

  constructor(cluster: LocalCluster, choice: ClusterChoice | undefined) {
    this.#cluster = cluster;
    this.#choice = choice;
  }

  /** Throws if the cluster refuses it. */
  apply(manifest: Manifest): string {
    try {
      const outcome = this.#cluster.apply(manifest.object);
      this.#applied.set(identityOf(manifest), manifest);
      return outcome;
    } catch (error) {
      throw new Error(`${manifest.file}:${manifest.lineOf([]) ?? 1}: ${messageOf(error)}`, {
        cause: error,
      });
    }
  }

  /** As with kubectl, nothing is deleted. */
  applyChanges(manifests: readonly Manifest[]): void {
    const subjectOf = ({ object }: Manifest): string => {
      const metadata = object.metadata as ObjectMeta;
      return `${String(object.kind)} ${nameOf({ ...metadata, name: metadata.name || (metadata.generateName ?? "") })}`;
    };
    for (const manifest of manifests) {
      if (sameJson(this.#applied.get(identityOf(manifest))?.object, manifest.object)) continue;
      try {
        note(`${subjectOf(manifest)} ${this.apply(manifest)} from ${manifest.file}`);
      } catch (error) {
        remark(`error: ${messageOf(error)}`);
      }
    }
    const present = new Set(manifests.map(identityOf));
    for (const [identity, manifest] of this.#applied) {
      if (present.has(identity)) continue;
      this.#applied.delete(identity);
      const { kind, metadata } = manifest.object as unknown as KubeObject;
      const resource: Resource = kind === "Notifier" ? NOTIFIERS : JOB_CONFIGS;
      if (kind !== resource.kind || !this.#cluster.registry.store.get(resource, metadata)) continue;
      const target = { namespace: metadata.namespace, choice: this.#choice };
      const shortName = kind === "Notifier" ? "tn" : "tjc";
      const command = commandLine(target, "kubectl", "delete", shortName, metadata.name);
      note(
        `${subjectOf(manifest)} is no longer in the files, but goes on; delete it with: ${command}`,
      );
    }
  }
}
