/** A button that asks before it acts. */
import { type ComponentChildren, Fragment, type JSX } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Done } from "../../protocol.ts";
import { useAnnounce } from "../parts/announcer.tsx";
import { Banner } from "../parts/notices.tsx";
import { useOpening } from "../parts/opening.ts";
import { go, jobPath } from "../route.tsx";

export interface Closing {
  readonly onClose: () => void;
}

interface DialogProps extends Closing {
  readonly title: string;
  /** The words on the button that acts. */
  readonly verb: string;
  readonly danger?: boolean;
  /** Absent while the form is not ready. */
  readonly act: ((form: FormData) => Promise<Done>) | undefined;
  readonly children: ComponentChildren;
}

export function Dialog({ title, verb, danger, act, onClose, children }: DialogProps): JSX.Element {
  const [dialog, id, announce] = [useRef<HTMLDialogElement>(null), useId(), useAnnounce()];
  const [{ busy, error }, setState] = useState<{ busy?: boolean; error?: string }>({});
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const onSubmit = async (event: SubmitEvent): Promise<void> => {
    event.preventDefault();
    if (busy || !act) return;
    setState({ busy: true });
    try {
      const done = await act(new FormData(event.target as HTMLFormElement));
      dialog.current?.close();
      announce(done);
      if (done.job) go(jobPath(done.job));
    } catch (cause) {
      const { message } = cause as Error;
      if (dialog.current?.open) setState({ error: message });
      else announce({ message, failed: true });
    }
  };
  return (
    <dialog ref={dialog} aria-labelledby={id} onClose={onClose}>
      <form onSubmit={(event) => void onSubmit(event)}>
        <h2 id={id}>{title}</h2>
        {children}
        <div role="alert">
          {error && (
            <Banner tone="failed" title="That did not work.">
              {error}
            </Banner>
          )}
        </div>
        <div class="buttons">
          <button type="button" onClick={() => dialog.current?.close()}>
            Close
          </button>
          <button class={danger ? "danger" : "primary"} aria-disabled={busy || !act}>
            {verb}
          </button>
        </div>
      </form>
    </dialog>
  );
}

export function Opener({
  label,
  kind,
  children,
}: {
  label: string;
  kind?: "primary";
  children: (closing: Closing) => JSX.Element;
}): JSX.Element {
  const [opening, open] = useOpening<undefined>();
  return (
    <>
      <button class={kind} aria-haspopup="dialog" onClick={() => open(undefined)}>
        {label}
      </button>
      {opening && <Fragment key={opening.key}>{children({ onClose: opening.onClose })}</Fragment>}
    </>
  );
}
