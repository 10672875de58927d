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
  return new Sql(
    texts.flatMap((text, i): Piece[] => {
      const value = values[i];
      if (i === values.length) return [text];
      return value instanceof Sql ? [text, ...value.pieces] : [text, { value }];
    }),
  );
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
