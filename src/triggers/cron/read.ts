import { DEFAULT_SETTINGS } from "../../api/settings.ts";
import { compileTimetable } from "../../schedule/timetable.ts";
import { type Driver, reading } from "../driver.ts";

/** Inside the window, the next end comes no later than the next start. */
export const read: Driver = ({ parameters, nowMs }) => {
  const next = (key: string): number => {
    const cron = { expression: parameters.text(key), timezone: parameters.text("timezone") };
    return compileTimetable({ cron }, DEFAULT_SETTINGS.cron, "").nextAfter(nowMs) ?? Infinity;
  };
  const inside = next("end") !== Infinity && next("end") <= next("start");
  return Promise.resolve(reading(inside ? parameters.number("desiredReplicas") : 0, 1, 0));
};
