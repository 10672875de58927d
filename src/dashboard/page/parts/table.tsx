import type { ComponentChildren, JSX } from "preact";

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => ComponentChildren;
  /** On a narrow screen a row becomes a card, in which a `wide` cell has a line to itself and no label. */
  readonly kind?: "wide" | "number";
}

interface TableProps<Row> {
  readonly name: string;
  readonly columns: readonly (Column<Row> | false)[];
  readonly rows: readonly Row[];
  readonly keyOf: (row: Row, i: number) => string | number;
}

export function Table<Row>({ name, columns, rows, keyOf }: TableProps<Row>): JSX.Element {
  const shown = columns.filter((column) => column !== false);
  return (
    <table aria-label={name}>
      <thead>
        <tr>
          {shown.map(({ title, kind }) => (
            <th key={title} class={kind}>
              {title}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row, i) => (
          <tr key={keyOf(row, i)}>
            {shown.map(({ title, kind, cell }) => (
              <td key={title} class={kind} data-label={title}>
                {cell(row)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** It is never `disabled`, which would drop the keyboard's focus. */
export function TurnButton({
  label,
  onTurn,
}: {
  label: string;
  onTurn: (() => void) | false;
}): JSX.Element {
  return (
    <button aria-disabled={!onTurn} onClick={onTurn || undefined}>
      {label}
    </button>
  );
}

export function Pager({
  page,
  pages,
  onPage,
}: {
  page: number;
  pages: number;
  onPage: (page: number) => void;
}): JSX.Element | null {
  if (pages < 2) return null;
  return (
    <div class="pager">
      <TurnButton label="Previous" onTurn={page > 1 && (() => onPage(page - 1))} />
      <span>
        Page {page} of {pages}
      </span>
      <TurnButton label="Next" onTurn={page < pages && (() => onPage(page + 1))} />
    </div>
  );
}
