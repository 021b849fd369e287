#!/bin/sh
# What the library exports, reads and needs. settings.sh and report.sh try each variable's effect.
# shellcheck source=tests/hosts/harness.sh
. "${top_srcdir:?}/tests/hosts/harness.sh"

# The name keeps its @VERSION, if it has one.
exported() {
    readelf --dyn-syms -W "$library" | awk '$1 ~ /^[0-9]+:$/ && $7 != "UND" && $5 != "LOCAL" { print $8 }' |
        sort
}

the_exports_are_exactly_those_promised() {
    # The private names are for libpyarena-object, which is built and shipped with it.
    exported | grep -v '^pyarena_private_' >actual
    grep -v '^#' "$top_srcdir/tests/hosts/promised-symbols.txt" | sort | diff - actual
}

# No variable takes a value this long, so each one that is read gets a complaint.
the_variables_are_exactly_those_promised() {
    grep -v '^#' "$top_srcdir/tests/hosts/promised-variables.txt" | sort >promised
    value=$(printf '%5000s' '' | tr ' ' x)
    grep -aoE 'PYARENA_[A-Z_]+' "$library" | sort -u - promised | while read -r name; do
        on_pyarena "$name=$value" "$host" --list 2>complaint >/dev/null
        if grep -q "^pyarena: bad $name " complaint; then echo "$name"; fi
    done | diff promised -
}

the_ways_into_glibc_are_not_covered() {
    exported | grep -qx malloc
    ! exported | grep '^__libc_' || fail "those belong to glibc"
}

it_needs_libc_alone() {
    parts='^ld-linux'
    if grep -q '^SPLIT_LIBC = -' "$top_builddir/Makefile"; then parts="$parts|^lib(pthread|dl)[.]"; fi
    expect_equal "$(readelf -d "$library" | sed -n 's/.*NEEDED.*\[\(.*\)]/\1/p' | grep -vE "$parts")" \
        libc.so.6
}

# Any other could be wrapped by a sanitizer, or be too new: preload/imports.c has the way round.
it_lets_the_loader_bind_only_harmless_functions() {
    readelf --dyn-syms -W "$library" | awk '$4 == "FUNC" && $7 == "UND" { print $8 }' >imports
    grep -q '^abort@' imports
    ! grep -vE '^(abort|fprintf|__(errno_location|cxa_finalize|stack_chk_fail|getauxval))@' imports ||
        fail "those are bound by the loader"
}

it_is_never_unloaded() {
    readelf -d "$library" | grep -q NODELETE
}

# Static thread storage comes out of every thread's stack, and dynamic thread storage allocates.
its_thread_storage_is_a_few_static_words() {
    size=$(readelf -lW "$library" | awk '$1 == "TLS" { print $6 }')
    [ $((size)) -le 128 ] || fail "it has $((size)) bytes of thread storage"
    ! readelf -rW "$library" | grep -E 'DTPMOD|TLSDESC' || fail "some of it is dynamic"
}

its_stack_is_not_executable() {
    readelf -lW "$library" | grep -E 'GNU_STACK.* RW +0x'
}

check_each the_exports_are_exactly_those_promised the_variables_are_exactly_those_promised \
    the_ways_into_glibc_are_not_covered it_needs_libc_alone \
    it_lets_the_loader_bind_only_harmless_functions it_is_never_unloaded \
    its_thread_storage_is_a_few_static_words its_stack_is_not_executable
finish
