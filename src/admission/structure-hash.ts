/** The hashes that Furiko puts in labels and annotations, reproduced bit for bit. */
import type { ParallelIndex } from "../api/job-template.ts";
import type { Option } from "../api/option.ts";

/** 64-bit FNV-1. */
function fnv(bytes: Uint8Array): bigint {
  let hash = 0xcbf29ce484222325n;
  for (const byte of bytes) hash = BigInt.asUintN(64, hash * 0x100000001b3n) ^ BigInt(byte);
  return hash;
}

function ofText(text: string): bigint {
  return fnv(Buffer.from(text));
}

function ofNumbers(...numbers: bigint[]): bigint {
  const bytes = Buffer.alloc(numbers.length * 8);
  numbers.forEach((number, i) => bytes.writeBigUInt64LE(number, i * 8));
  return fnv(bytes);
}

function ofList(items: readonly bigint[]): bigint {
  return items.reduce((hash, item) => ofNumbers(hash, item), 0n);
}

function ofRecord(type: string, fields: Record<string, bigint | undefined>): bigint {
  return Object.entries(fields).reduce(
    (hash, [name, field]) =>
      field === undefined ? hash : ofNumbers(hash ^ ofNumbers(ofText(name), field)),
    ofText(type),
  );
}

function hashOfIndex({ indexNumber = 0, indexKey = "", matrixValues = {} }: ParallelIndex): string {
  const matrix = Object.entries(matrixValues).reduce(
    (hash, [key, value]) => hash ^ ofNumbers(ofText(key), ofText(value)),
    0n,
  );
  const hash = ofRecord("ParallelIndex", {
    IndexNumber: ofNumbers(BigInt(indexNumber)),
    IndexKey: ofText(indexKey),
    MatrixValues: ofNumbers(matrix),
  });
  // The start of the Base32 form of its decimal digits.
  const bits = Buffer.from(hash.toString().padEnd(4, "\0")).readUInt32BE();
  return [27, 22, 17, 12, 7, 2]
    .map((shift) => "abcdefghijklmnopqrstuvwxyz234567".charAt((bits >>> shift) & 31))
    .join("");
}

let firstIndexHash: string | undefined;

/** Six characters. Only 2,700 results exist, so this labels an index but never identifies it. */
export function indexHash(index: ParallelIndex): string {
  const { indexNumber, indexKey, matrixValues } = index;
  // Every Job that is not parallel has the same index, and its pod is in a hurry.
  if (!indexNumber && !indexKey && !matrixValues) return (firstIndexHash ??= hashOfIndex(index));
  return hashOfIndex(index);
}

function ifSet(value: string | boolean | readonly string[] | undefined): bigint | undefined {
  if (!value) return undefined;
  if (value === true) return fnv(Uint8Array.of(1));
  return typeof value === "string" ? ofText(value) : ofList(value.map(ofText));
}

function ofOption(option: Option): bigint {
  const { bool = {}, string = {}, select = {}, multi = {}, date = {} } = option;
  return ofRecord("Option", {
    Type: ifSet(option.type),
    Name: ifSet(option.name),
    Required: ifSet(option.required),
    Bool: ofRecord("BoolOptionConfig", {
      Default: ifSet(bool.default),
      Format: ifSet(bool.format),
      TrueVal: ifSet(bool.trueVal),
      FalseVal: ifSet(bool.falseVal),
    }),
    String: ofRecord("StringOptionConfig", {
      Default: ifSet(string.default),
      TrimSpaces: ifSet(string.trimSpaces),
    }),
    Select: ofRecord("SelectOptionConfig", {
      Default: ifSet(select.default),
      Values: ifSet(select.values),
      AllowCustom: ifSet(select.allowCustom),
    }),
    Multi: ofRecord("MultiOptionConfig", {
      Default: ifSet(multi.default),
      Delimiter: ifSet(multi.delimiter),
      Values: ifSet(multi.values),
      AllowCustom: ifSet(multi.allowCustom),
    }),
    Date: ofRecord("DateOptionConfig", { Format: ifSet(date.format) }),
  });
}

export function optionSpecHash(options: readonly Option[]): string {
  const sorted = options.toSorted((a, b) => (a.name < b.name ? -1 : 1));
  const list = sorted.length > 0 ? ofList(sorted.map(ofOption)) : undefined;
  return ofRecord("OptionSpec", { Options: list }).toString(16);
}
