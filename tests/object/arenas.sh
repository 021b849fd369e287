#!/bin/sh
# The suite in arenas.c, with glibc as the process's malloc and then with pyarena.
# shellcheck source=tests/object/common.sh
. "${top_srcdir:?}/tests/object/common.sh"

LD_PRELOAD=libc.so.6 "$top_builddir/tests/object/arenas"
CK_RUN_CASE=quick LD_PRELOAD=libpyarena.so LD_LIBRARY_PATH=$top_builddir/.libs \
    "$top_builddir/tests/object/arenas"
