/** An expression or zone that cannot be read. The message says how to mend it. */
export class ScheduleError extends Error {}
