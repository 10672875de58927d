import { createRequire } from "node:module";

/** Loads a library that few runs need, at its first use, without making its callers asynchronous. */
export const loadLibrary: (name: string) => unknown = createRequire(import.meta.url);
