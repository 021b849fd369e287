#!/bin/sh
# The library against the real CPython, and then the same with no segment and with debug fills.
# shellcheck source=tests/object/common.sh
. "${top_srcdir:?}/tests/object/common.sh"

if [ ! -x /usr/bin/python3 ]; then
    echo "/usr/bin/python3 is not installed"
    exit 77
fi

# compare SEEDS
compare() {
    /usr/bin/python3 "$top_srcdir/tests/object/differential.py" \
        "$top_builddir/tests/object/replay" "$1"
}

compare 9
export PYARENA_STATS=off PYARENA_DEBUG=on
compare 2
