#!/bin/sh
# Each folder of arenatop includes only itself and the layers before it, and of the library's own
# headers only the segment's layout.
set -eu
cd "${top_srcdir:?}/tools/arenatop"
status=0

# check FOLDER ALLOWED: the second is a pattern of folders.
check() {
    if grep -rn --include='*.[ch]' '^#include "' "$1" |
        grep -vE "#include \"(($2)/|telemetry/layout.h|profile.pb-c.h)"; then
        status=1
    fi
}

allowed=
for layer in base read names compute print report view commands; do
    test -d "$layer"
    allowed=${allowed:+$allowed|}$layer
    check "$layer" "$allowed"
done
check compare 'base|compare'
exit "$status"
