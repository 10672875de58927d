/** Says how an action went. It outlives the view in which that was taken. */
import { type ComponentChildren, createContext, type JSX } from "preact";
import { useContext, useEffect, useState } from "preact/hooks";
import { Icon } from "./status.tsx";

const SHOWN_MS = 6000;

interface Announcement {
  readonly message: string;
  /** A failure stays until it is dismissed. */
  readonly failed?: boolean;
}

const Announce = createContext<(announcement: Announcement) => void>(() => undefined);

export const useAnnounce = (): ((announcement: Announcement) => void) => useContext(Announce);

export function Announcer({ children }: { children: ComponentChildren }): JSX.Element {
  const [shown, setShown] = useState<Announcement | undefined>(undefined);
  useEffect(() => {
    if (shown?.failed) return undefined;
    const timer = setTimeout(() => setShown(undefined), SHOWN_MS);
    return () => clearTimeout(timer);
  }, [shown]);
  return (
    <Announce.Provider value={setShown}>
      {children}
      <div class="toasts" role="status">
        {shown && (
          <div class="toast">
            <Icon tone={shown.failed ? "failed" : "succeeded"} />
            <span>{shown.message}</span>
            <button class="plain" onClick={() => setShown(undefined)}>
              Dismiss
            </button>
          </div>
        )}
      </div>
    </Announce.Provider>
  );
}
