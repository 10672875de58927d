import type { KubeObject } from "../../api/kubernetes.ts";
import { Table } from "./table.ts";
import { textOf, type View, type ViewContext } from "./views.ts";

interface Layout {
  readonly headers: boolean;
  readonly allNamespaces?: boolean;
}

/** The table of `tenpu list`, to which a watch adds rows. */
export class ObjectTable<T extends KubeObject> {
  readonly #table = new Table();
  readonly #view: View<T>;
  readonly #context: ViewContext;
  readonly #layout: Layout;
  readonly #shown = new Map<string, { object: T; state: string }>();
  #started = false;

  constructor(view: View<T>, context: ViewContext, layout: Layout) {
    this.#view = view;
    this.#context = context;
    this.#layout = layout;
  }

  print(objects: readonly T[]): void {
    if (objects.length === 0) return;
    const { headers, allNamespaces } = this.#layout;
    const rows = [
      ...(headers && !this.#started ? [["NAMESPACE", ...this.#view.header]] : []),
      ...objects.map((object) => [
        object.metadata.namespace,
        ...this.#view.row(object, this.#context),
      ]),
    ];
    this.#table.print(textOf(rows.map((row) => row.slice(allNamespaces ? 0 : 1))));
    this.#started = true;
    for (const object of objects) {
      const state = this.#view.state?.(object, this.#context);
      if (state !== undefined) this.#shown.set(object.metadata.uid, { object, state });
    }
  }

  /** A JobConfig becomes Late or Stuck with no change to the object. */
  printChangedStates(): void {
    this.print(
      [...this.#shown.values()]
        .filter(({ object, state }) => this.#view.state?.(object, this.#context) !== state)
        .map(({ object }) => object),
    );
  }

  forget({ metadata }: T): void {
    this.#shown.delete(metadata.uid);
  }
}
