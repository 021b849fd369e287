#!/bin/sh
# Each folder of the library includes only itself and the layers beneath it.
set -eu
cd "${top_srcdir:?}/src"
status=0

# check FOLDER ALLOWED: the second is a pattern of folders.
check() {
    test -d "$1"
    if grep -rn --include='*.[ch]' '^#include "' "$1" | grep -vE "#include \"($2)/"; then
        status=1
    fi
}

layers='os util telemetry small large sampler policy cache thread report heap'
allowed=
for layer in $layers; do
    allowed=${allowed:+$allowed|}$layer
    check "$layer" "$allowed"
done
# The two halves of the heap know nothing of each other.
check large 'os|util|telemetry|large'

# The object library stands apart, and include/ is the public interface.
for folder in */; do
    case " $layers include object " in
    *" ${folder%/} "*) ;;
    *) echo "src/$folder has no place among the layers" && status=1 ;;
    esac
done
exit "$status"
