#!/bin/sh
# Tools that inherit the preload: each behaves as it does without it.
# shellcheck source=tests/hosts/harness.sh
. "${top_srcdir:?}/tests/hosts/harness.sh"

source=$top_srcdir/tests/hosts/programs/guest.cc

build_guest() {
    natively
    [ -x "$work/guest" ] || c++ -std=gnu++17 -g -pthread -o "$work/guest" "$source" -ldl
    cp "$work/guest" .
}

# under_sanitizer COMPILER SANITIZER FAULT WORDS [FLAG]: the fault, and only that, is reported.
under_sanitizer() {
    natively
    need "$1"
    "$1" -std=gnu++17 -g -pthread -fsanitize="$2" ${5:+"$5"} -o guest "$source" -ldl
    # Some of the runtimes predate kernels that randomise 32 bits of an address.
    set -- "$3" "$4" setarch "$(uname -m)" --addr-no-randomize ./guest
    fault=$1 words=$2
    shift 2
    on_glibc "$@" >/dev/null || skip "this sanitizer is not supported here"
    like_glibc "$@"
    ! on_pyarena "$@" "$fault" >report 2>&1 || fail "the fault went unnoticed"
    grep "$words" report
}

valgrind_finds_only_real_errors() {
    need valgrind
    build_guest
    like_glibc valgrind -q --error-exitcode=9 ./guest
    like_glibc valgrind -q --tool=massif --massif-out-file=massif ./guest
    grep -q 'mem_heap_B=[1-9]' massif
    ! on_pyarena valgrind -q --error-exitcode=9 ./guest overflow 2>report || fail "it went unnoticed"
    grep 'Invalid write' report
}

gdb_runs_it_and_calls_malloc() {
    need gdb
    build_guest
    on_glibc gdb -q -batch -ex 'run >ran' ./guest || true
    grep -qx ran ran || skip "ptrace is not permitted here"
    on_pyarena gdb -q -batch -ex 'break main' -ex 'set environment PYARENA_REPORT=report' \
        -ex 'run >ran' -ex 'print (long)pyarena_malloc(432)' -ex continue ./guest
    grep -x ran ran
    grep -E '^ +432 +1 +0 ' report
}

heaptrack_counts_the_same_leak() {
    need heaptrack heaptrack_print
    build_guest
    for side in glibc pyarena; do
        "on_$side" heaptrack -o "$side" ./guest leak >"$side.log" 2>&1
        grep -x ran "$side.log"
        heaptrack_print -l1 -f "$side".*z* | grep -A 1 '^77.7.* leaked over 1 calls' >"$side.found"
    done
    grep -q main pyarena.found
}

fakeroot_fakes_the_user() {
    natively
    need fakeroot
    served_like_glibc 5 fakeroot sh -c 'touch file && chown 7:8 file && stat -c %u:%g file && id -u'
}

faketime_fakes_the_time() {
    natively
    need faketime
    # shellcheck disable=SC2016 # The inner shell's own.
    like_glibc faketime '2001-02-03' sh -c 'date +%F; echo $$ >pid; PYARENA_KEEP_PID=$$ exec date +%Y'
    expect_served "$(cat pid)" 1
}

for compiler in g++ clang++; do
    # Only where the compiler is, since the roots of other releases have one.
    command -v $compiler >/dev/null || continue
    check "$compiler: address" under_sanitizer $compiler address overflow heap-buffer-overflow
    check "$compiler: thread" under_sanitizer $compiler thread race 'data race'
    check "$compiler: leak" under_sanitizer $compiler leak leak 'detected memory leaks'
    check "$compiler: undefined" under_sanitizer $compiler undefined shift 'runtime error' \
        -fno-sanitize-recover=all
done
check "g++: thread, linked in" under_sanitizer g++ thread race 'data race' -static-libtsan
! command -v clang++ >/dev/null ||
    check "clang++: memory" under_sanitizer clang++ memory unset use-of-uninitialized-value
check_each valgrind_finds_only_real_errors gdb_runs_it_and_calls_malloc \
    heaptrack_counts_the_same_leak fakeroot_fakes_the_user faketime_fakes_the_time
finish
