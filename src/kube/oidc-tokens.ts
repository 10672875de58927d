/** An `oidc` user's tokens in the kubeconfig, which we share with kubectl. */
import { access, constants, rm, stat, writeFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { Document, isMap } from "yaml";
import { isObject, type JsonObject, valueAt } from "../api/json.ts";
import { readDocument } from "./kubeconfig-document.ts";
import { Entry, type Source } from "./kubeconfig-entry.ts";

export interface Tokens {
  readonly "id-token"?: string;
  readonly "refresh-token"?: string;
}

const LOCK_ATTEMPTS = 40;

function pathIn(kubeconfig: JsonObject, user: string): (string | number)[] {
  const users: unknown[] = Array.isArray(kubeconfig.users) ? kubeconfig.users : [];
  const index = users.findIndex((each) => valueAt(each, ["name"]) === user);
  return ["users", index, "user", "auth-provider", "config"];
}

/** Undefined if the kubeconfig was a pipe, or no longer has the user. */
export async function savedTokens(source: Source): Promise<Tokens | undefined> {
  if (!(await stat(source.file).catch(() => undefined))?.isFile()) return undefined;
  const { value } = await readDocument(source.file);
  const fields = valueAt(value, pathIn(value, source.name));
  if (!isObject(fields)) return undefined;
  const config = new Entry(fields, source, "auth-provider.config.");
  return { "id-token": config.text("id-token"), "refresh-token": config.text("refresh-token") };
}

/** Asked before a renewal, since most providers let a refresh token be used only once. */
export async function canSaveTokens(source: Source): Promise<boolean> {
  const isWritable = await access(source.file, constants.W_OK).then(
    () => true,
    () => false,
  );
  return isWritable && (await savedTokens(source)) !== undefined;
}

/** Takes kubectl's lock. Resolves to false if that stays taken, as it does after a crash. */
async function lock(file: string): Promise<boolean> {
  for (let attempt = 0; attempt < LOCK_ATTEMPTS; attempt++) {
    try {
      await writeFile(file, "", { flag: "wx" });
      return true;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EEXIST") break;
      await sleep(50);
    }
  }
  return false;
}

/** Writes even without the lock, or else the only valid refresh token would be lost. */
export async function saveTokens({ file, name }: Source, tokens: Tokens): Promise<void> {
  const isLocked = await lock(`${file}.lock`);
  try {
    const { document, value } = await readDocument(file);
    const path = pathIn(value, name);
    // Comments survive, unless the user is reached through an alias.
    const edited = isMap(document.getIn(path))
      ? document
      : new Document(value, { version: "1.1", aliasDuplicateObjects: false });
    for (const [field, token] of Object.entries(tokens)) edited.setIn([...path, field], token);
    const isJson = isMap(edited.contents) && edited.contents.flow;
    // In place, so that a link, a mount and the file's mode all stay as they are.
    await writeFile(
      file,
      isJson ? `${JSON.stringify(edited, null, 2)}\n` : edited.toString({ lineWidth: 0 }),
    );
  } finally {
    if (isLocked) await rm(`${file}.lock`, { force: true });
  }
}
