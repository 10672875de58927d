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
  // A disabled button would drop the keyboard's focus.
  const turn = (to: number, label: string): JSX.Element => {
    const there = to >= 1 && to <= pages;
    return (
      <button aria-disabled={!there} onClick={() => there && onPage(to)}>
        {label}
      </button>
    );
  };
  return (
    <div class="pager">
      {turn(page - 1, "Previous")}
      <span>
        Page {page} of {pages}
      </span>
      {turn(page + 1, "Next")}
    </div>
  );
}
