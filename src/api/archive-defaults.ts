/** For `tenpu archive`, and for the archive within `tenpu local`. */
export const ARCHIVE_DEFAULTS = {
  retentionDays: 90,
  maxLogBytes: 10 * 2 ** 20,
  maxFollowedLogs: 100,
};
