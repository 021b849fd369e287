#!/bin/sh
# At -O3 with LTO a compiler sees the whole allocator, and may turn calloc into a call to itself.
# shellcheck source=tests/hosts/harness.sh
. "${top_srcdir:?}/tests/hosts/harness.sh"

built_by() {
    natively
    need "$1"
    # configure refuses a path with a space in it.
    ln -s "$top_srcdir" source
    [ ! -f source/config.status ] || copy_the_sources
    unset MAKEFLAGS MAKELEVEL MFLAGS CONFIG_SITE
    source/configure --quiet --disable-tools --disable-dependency-tracking CC="$1" \
        CFLAGS='-O3 -flto' LDFLAGS= CPPFLAGS=
    make -s -j 2 libpyarena.la
    cp .libs/libpyarena.so "$library"
    for case in calloc_clears_used_memory realloc_keeps_contents_between_any_sizes \
        failure_is_null_and_enomem success_leaves_errno_alone page_requests_are_aligned \
        double_free a_freed_block_is_overwritten a_deep_bound_plugin_trades_blocks \
        a_late_reader_sees_exact_counts_stopped_asleep_and_dead ordinary_work; do
        echo "$case"
        on_pyarena "$host" $case
    done
    on_pyarena "$hosts/operators" failure_runs_the_new_handler_then_throws
    on_pyarena "$hosts/own_malloc" | grep "operator new uses the program's malloc"
    on_pyarena "$hosts/replaced" the_other_operators_call_the_replaced_ones
}

# A tree that is configured in place cannot be configured from elsewhere too.
copy_the_sources() {
    rm source
    make -s -C "$top_builddir" distdir distdir="$PWD/source"
}

check gcc built_by gcc
check clang built_by clang
finish
