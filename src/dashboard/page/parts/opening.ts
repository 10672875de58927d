/** Whether a dialog is open, and about what. */
import { useState } from "preact/hooks";

export interface Opening<T> {
  /** As the dialog's `key`, it makes each opening a new dialog. */
  readonly key: symbol;
  readonly subject: T;
  readonly onClose: () => void;
}

/**
 * The browser reports a dialog's closing a frame late, and the user may have opened it again by
 * then. So `onClose` ends only the opening that it belongs to.
 */
export function useOpening<T>(): [Opening<T> | undefined, (subject: T) => void] {
  const [opening, setOpening] = useState<Opening<T> | undefined>(undefined);
  const open = (subject: T): void => {
    const key = Symbol();
    const onClose = (): void => setOpening((now) => (now?.key === key ? undefined : now));
    setOpening({ key, subject, onClose });
  };
  return [opening, open];
}
