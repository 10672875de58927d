import { ControlPlane } from "../cluster/control-plane.ts";

/** Runs `work` on a fresh control plane, in which no controller looks after CronJobs. */
export async function onPlane<T>(work: (plane: ControlPlane) => Promise<T>): Promise<T> {
  const plane = await ControlPlane.start({
    defaultAdmission: true,
    managerFlags: ["--controllers=*,-cronjob,-job"],
  });
  try {
    return await work(plane);
  } finally {
    await plane.stop();
  }
}
