/** The files of `tenpu local -f`, which are read again when one is saved. */
import { stat } from "node:fs/promises";
import { sleep, systemClock } from "../../../kube/clock.ts";
import { filesIn, type Reading, readManifests } from "../../../manifests/read.ts";

/** Polling sees an editor's rename, a link's target and a mounted folder alike, where `fs.watch` does not. */
const POLL_MS = 250;

async function versionOf(path: string): Promise<string> {
  const versionOfFile = async (file: string): Promise<string> => {
    const { ino, size, mtimeMs, ctimeMs } = await stat(file);
    return [file, ino, size, mtimeMs, ctimeMs].join();
  };
  return filesIn(path)
    .then(async (files) => (await Promise.all(files.map(versionOfFile))).join())
    .catch(() => "unreadable");
}

/** Standard input and pipes can be read only once. */
async function isPipe(path: string): Promise<boolean> {
  const stats = await stat(path).catch(() => undefined);
  return path === "-" || (stats !== undefined && !stats.isFile() && !stats.isDirectory());
}

export class ManifestFiles {
  readonly #paths: readonly string[];
  readonly #piped = new Map<string, Reading>();
  #readVersion = "";

  constructor(paths: readonly string[]) {
    this.#paths = paths;
  }

  get canChange(): boolean {
    return this.#paths.some((path) => !this.#piped.has(path));
  }

  async read(): Promise<Reading> {
    const readings: Reading[] = [];
    const versions: string[] = [];
    for (const path of this.#paths) {
      const once = this.#piped.has(path) || (await isPipe(path));
      // Taken first, so that a save during the read is not missed.
      if (!once) versions.push(await versionOf(path));
      const reading = this.#piped.get(path) ?? (await readManifests([path], process.stdin));
      if (once) this.#piped.set(path, reading);
      readings.push(reading);
    }
    this.#readVersion = versions.join();
    return {
      manifests: readings.flatMap(({ manifests }) => manifests),
      diagnostics: readings.flatMap(({ diagnostics }) => diagnostics),
    };
  }

  /** Yields after each save, once the files have been still for a moment, so that none is half written. */
  async *changes(signal: AbortSignal): AsyncGenerator<Reading> {
    const paths = this.#paths.filter((path) => !this.#piped.has(path));
    for (let last = this.#readVersion; paths.length > 0 && !signal.aborted;) {
      const version = (await Promise.all(paths.map(versionOf))).join();
      if (version === last && version !== this.#readVersion) yield await this.read();
      last = version;
      await sleep(systemClock, POLL_MS, signal);
    }
  }
}
