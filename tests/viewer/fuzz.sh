#!/bin/sh
# fuzz.sh [SECONDS]: fuzzes the reader under AddressSanitizer and UBSan, from real segments and a
# recording. Without SECONDS it makes a fixed number of runs from a fixed seed.
set -eu
: "${top_srcdir:?}" "${top_builddir:?}"
tool=$top_srcdir/tools/arenatop
work=$top_builddir/tests/viewer/fuzz
modules='ncursesw json-c zlib libdw libelf'

rm -rf "$work"
mkdir -p "$work/corpus"
make -s -C "$top_builddir" arenatop libpyarena.la tests/viewer/puppet
cd "$work"

# shellcheck disable=SC2046,SC2086 # Lists of flags.
clang -std=gnu11 -O1 -g -D_GNU_SOURCE -DNCURSES_WIDECHAR=1 -include "$top_builddir/config.h" \
    -fsanitize=fuzzer,address,undefined,float-cast-overflow -fno-sanitize-recover=all \
    -I"$top_srcdir/src" -I"$tool" -DARENATOP_BINDIR='"/"' -DARENATOP_LIBDIR='"/"' \
    -DARENATOP_WEB="\"$tool/report/web\"" \
    "$top_srcdir/tests/viewer/fuzz.c" "$tool"/base/*.c "$tool"/read/*.c "$tool"/compute/*.c \
    "$tool"/names/*.c "$tool"/view/*.c "$tool"/view/pages/*.c "$tool"/report/*.c \
    $(find "$tool/print" -name '*.c' ! -name pprof.c ! -name '*.pb-c.c') \
    $(pkg-config --cflags --libs $modules) -liberty -lm -o reader

for script in 'alloc 48 10' 'alloc 64 40000\nworker free 9000\nalloc 9000 90\nthin 40\ntrim'; do
    printf '%b\n' "$script" | PYARENA_DIR=$work/corpus "$top_builddir/arenatop" run --quiet --keep \
        "$top_builddir/tests/viewer/puppet" >/dev/null
done
printf 'alloc 1100 9000\nthin 4\nstack 99999\nsleep 100\n' |
    "$top_builddir/arenatop" run --quiet -o corpus/run.rec "$top_builddir/tests/viewer/puppet" >/dev/null
for segment in corpus/pyarena-*; do
    truncate -s "$(($(stat -c '%b * %B' "$segment")))" "$segment"
done
cp "$top_srcdir/tests/viewer/format-1.rec" corpus/
gzip -dc "$top_srcdir/tests/viewer/format-1.segment.gz" >corpus/format-1.segment

length='-runs=10000 -seed=1'
[ $# -eq 0 ] || length=-max_total_time=$1
# The sanitizers' runtimes predate kernels that randomise 32 bits of an address.
# shellcheck disable=SC2086 # A list of flags.
if ! setarch --addr-no-randomize ./reader $length -timeout=10 -rss_limit_mb=1536 corpus 2>log; then
    tail -n 80 log
    echo "The input and the log are in $work."
    exit 1
fi
grep -E '^(#[0-9]+.DONE|Done)' log
