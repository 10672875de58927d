import xxhash from "xxhash-wasm";

const hasher = await xxhash();

/** XXH64. Ticks and jitter follow from it, so it cannot change. */
export function hash64(text: string): bigint {
  return hasher.h64(text);
}
