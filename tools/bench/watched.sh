#!/bin/sh
# watched.sh COMMAND...: becomes the command. If BENCH_VIEWER names arenatop, that follows the
# command ten times a second and appends to BENCH_VIEWER_LOG. With no viewer the steps are the same.
(
    unset LD_PRELOAD
    sleep 0.01
    exec "${BENCH_VIEWER:-true}" stats $$ --json -d 0.1 >>"${BENCH_VIEWER_LOG:-/dev/null}" 2>&1
) &
exec "$@"
