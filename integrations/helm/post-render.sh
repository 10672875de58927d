#!/bin/sh
# Turns the CronJobs and ScaledJobs that a chart renders into JobConfigs.
# Helm 3 takes this file as its --post-renderer. Helm 4 runs it through plugin.yaml.

# Helm does not show a post-renderer's warnings, and Helm 4 not even its errors. So they go straight
# to Helm's own standard error if that is a pipe, as in CI, and otherwise to the terminal.
for target in "/proc/$PPID/fd/2" /dev/tty; do
  if { [ -p "$target" ] || [ -c "$target" ]; } && (: >>"$target") 2>/dev/null; then
    exec 2>>"$target"
    break
  fi
done

exec tenpu import --filter "$@"
