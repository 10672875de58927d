/** Stopping things, and letting them go on. */
import type { JSX } from "preact";
import type { Done, JobConfigView } from "../../protocol.ts";
import { useAnnounce } from "../parts/announcer.tsx";
import { configPath, jobPath } from "../route.tsx";
import { post, type Target } from "../server.ts";
import { Dialog, Opener } from "./dialog.tsx";

export function ScheduleSwitch({ view }: { view: JobConfigView }): JSX.Element {
  const announce = useAnnounce();
  const send = (verb: string): Promise<Done> =>
    post(`${configPath(view)}/${verb}`, { uid: view.uid });
  const atOnce = (verb: string) => () =>
    void send(verb).then(announce, (error: unknown) =>
      announce({ message: (error as Error).message, failed: true }),
    );
  return (
    <>
      {view.stopped && <button onClick={atOnce("resume")}>Resume</button>}
      {view.schedule === "disabled" && <button onClick={atOnce("enable")}>Enable</button>}
      {view.schedule === "enabled" && (
        <Opener label="Disable">
          {(closing) => (
            <Dialog
              {...closing}
              danger
              title={`Disable ${view.name}?`}
              verb="Disable the schedule"
              act={() => send("disable")}
            >
              <p>
                Ticks get no Job until it is enabled again, and are not caught up then. Jobs that
                are running go on, and queued Jobs will still start.
              </p>
            </Dialog>
          )}
        </Opener>
      )}
    </>
  );
}

export function Kill({ target }: { target: Target }): JSX.Element {
  return (
    <Opener label="Kill">
      {(closing) => (
        <Dialog
          {...closing}
          danger
          title={`Kill ${target.name}?`}
          verb="Kill the Job"
          act={() => post(`${jobPath(target)}/kill`, { uid: target.uid })}
        >
          <p>Its pods are stopped, and it is not tried again. This cannot be undone.</p>
        </Dialog>
      )}
    </Opener>
  );
}
