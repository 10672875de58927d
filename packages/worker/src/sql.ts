/** SQL in which identifiers are quoted and values are bound. */
import pg from "pg";

type Piece = string | { readonly value: unknown };

export class Sql {
  readonly pieces: readonly Piece[];

  constructor(pieces: readonly Piece[]) {
    this.pieces = pieces;
  }

  /** As `pg` takes it. */
  toQuery(): { text: string; values: unknown[] } {
    const values: unknown[] = [];
    const text = this.pieces
      .map((piece) => (typeof piece === "string" ? piece : `$${values.push(piece.value)}`))
      .join("");
    return { text, values };
  }
}

/** A template whose `${…}` are bound as values, unless they are `Sql` themselves. */
export function sql(texts: TemplateStringsArray, ...values: unknown[]): Sql {
  const pieces: Piece[] = [];
  // It runs for every row of a drain, and `flatMap` takes several times as long.
  for (const [i, text] of texts.entries()) {
    const value = values[i];
    pieces.push(text);
    if (value instanceof Sql) for (const piece of value.pieces) pieces.push(piece);
    else if (i < values.length) pieces.push({ value });
  }
  return new Sql(pieces);
}

/** A quoted name: `identifier("billing", "accounts")` is `"billing"."accounts"`. */
export function identifier(...names: readonly string[]): Sql {
  if (
    names.length === 0 ||
    names.some((name) => typeof name !== "string" || name === "" || name.includes("\0"))
  )
    throw new TypeError(`${JSON.stringify(names)} is not the name of a table or column`);
  return new Sql([names.map((name) => pg.escapeIdentifier(name)).join(".")]);
}

export function joined(parts: readonly Sql[], separator: string): Sql {
  return new Sql(parts.flatMap((part, i) => (i === 0 ? part.pieces : [separator, ...part.pieces])));
}
