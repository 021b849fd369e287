#!/bin/sh
# The program's own mappings have sites, which follow their parts and count what is resident.
# shellcheck source=tests/sites/common.sh
. "${top_srcdir:?}/tests/sites/common.sh"

# shellcheck disable=SC2016 # jq's own variable.
mib='def mib($name): at($name) | (map(.live_bytes) | add // 0) / 1048576;'

parts_are_followed() {
    on_pyarena "$subject" mappings_in_parts
    rank
    holds "$mib"'[mib("map_cut", "map_covered", "map_moved", "grow")] == [65, 70, 75, 64]'
    holds "$mib"'[mib("map_gone", "map_file", "map_read_only", "map_tiny")] == [0, 0, 0, 0]'
    holds 'site("map_many") | .kind == "mmap" and near(.live_bytes; .live_error; 262144000)'
    says 'count whole, resident or not: the process has ended' "$arenatop" sites "$(segment)"
}

only_what_is_resident_counts() {
    in_background "$subject" barely_touched
    rank
    holds "$mib"'[mib("map_reserved", "map_sparse", "sparse_block") / 4 | floor] == [12, 8, 4]'
    holds 'site("sparse_block") | .kind == "malloc" and .live_allocated_bytes >= 1073741824'
    "$arenatop" record "$pid" -n 1 -o recording 2>/dev/null
    kill -KILL "$pid"
    wait || true
    "$arenatop" sites ./recording --json >sites.json
    holds "$mib"'mib("map_sparse") | . > 16 and . < 64'
    rank
    holds "$mib"'[mib("map_reserved", "map_sparse")] == [0, 1024]'
}

threads_reuse_addresses() {
    on_pyarena PYARENA_SAMPLE=512K "$subject" threads_reuse_addresses
    rank
    holds "$mib"'[mib("map_gone", "map_many")] == [0, 64]'
}

it_can_be_turned_off() {
    on_pyarena PYARENA_MMAP=off PYARENA_SAMPLE=1 "$subject" mappings_in_parts
    rank --by calls
    holds 'all(.kind == "malloc")'
}

other_preloads_still_see_the_calls() {
    need cc
    cat >wrapper.c <<'END'
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>
void *mmap(void *hint, size_t size, int protection, int flags, int file, off_t offset)
{
    free(malloc(size == 65536 ? 100 : 0));
    if (size == 65536 && write(1, "\n", 1) != 1)
        abort();
    return ((__typeof__(&mmap))dlsym(RTLD_NEXT, "mmap"))(hint, size, protection, flags, file, offset);
}
END
    cc -shared -fPIC -fno-builtin -o wrapper.so wrapper.c -ldl
    for order in "$library $PWD/wrapper.so" "$PWD/wrapper.so $library"; do
        expect_equal "$(launch "$order" HOST_ALLOCATOR=pyarena "$subject" mappings_in_parts | wc -l)" 4000
        rank
        holds 'any(.kind == "mmap")'
    done
}

check_each parts_are_followed only_what_is_resident_counts threads_reuse_addresses \
    it_can_be_turned_off other_preloads_still_see_the_calls
check 'the calls behave as on glibc' like_glibc "$subject" mapping_calls_fail_and_succeed_alike
finish
