#!/bin/sh
# watched.sh ARENATOP COMMAND...: becomes the command. If BENCH_VIEWER_LOG is set, arenatop follows
# the command ten times a second and appends to that file. Otherwise it starts and ends at once, so
# that the two cases differ only in the watching.
viewer=$1
shift
(
    unset LD_PRELOAD
    sleep 0.01
    [ -n "${BENCH_VIEWER_LOG-}" ] || exec "$viewer" stats --help >/dev/null
    exec "$viewer" stats $$ --json -d 0.1 >>"$BENCH_VIEWER_LOG" 2>&1
) &
exec "$@"
