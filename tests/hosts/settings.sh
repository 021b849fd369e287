#!/bin/sh
# Every variable has its effect, spelt as people type it. A bad value costs one line.
# shellcheck source=tests/hosts/harness.sh
. "${top_srcdir:?}/tests/hosts/harness.sh"

HOSTS_ENV=
tab=$(printf '\t')
return=$(printf '\r')

# gives CASE VARIABLE OUTPUT VALUE...
gives() {
    case=$1 variable=$2 wanted=$3
    shift 3
    for value; do
        echo "$variable='$value'"
        expect_equal "$(on_pyarena "$variable=$value" "$host" "$case" 2>&1)" "$wanted"
    done
}

# rejects CASE VARIABLE VALUE...: one line names the variable, and the default holds.
rejects() {
    case=$1 variable=$2
    shift 2
    default=$(on_pyarena "$host" "$case")
    for value; do
        echo "$variable='$value'"
        expect_equal "$(on_pyarena "$variable=$value" "$host" "$case" 2>complaint)" "$default"
        expect_equal "$(wc -l <complaint)" 1
        grep "^pyarena: .*$variable" complaint
    done
}

# is_a_switch CASE VARIABLE OUTPUT-WHEN-ON OUTPUT-WHEN-OFF
is_a_switch() {
    gives "$1" "$2" "$3" 1 on ON True yes ' on ' "true$return"
    gives "$1" "$2" "$4" 0 off Off FALSE no "${tab}0"
    rejects "$1" "$2" maybe 2 'on off' "o
n"
}

defaults='sample 524288 stacks 32'
header=print_the_segments_settings

pyarena_stats() {
    gives $header PYARENA_STATS "$defaults" '' ' '
    is_a_switch $header PYARENA_STATS "$defaults" 'no segment'
    on_pyarena PYARENA_STATS=off "$host" ordinary_work
}

pyarena_debug() {
    gives print_whether_blocks_are_filled PYARENA_DEBUG off ''
    is_a_switch print_whether_blocks_are_filled PYARENA_DEBUG on off
}

pyarena_hugepages() {
    natively
    grep -qsE '\[(always|madvise)]' /sys/kernel/mm/transparent_hugepage/enabled ||
        skip "huge pages are not supported here"
    gives print_whether_huge_pages_are_used PYARENA_HUGEPAGES on '' On
    gives print_whether_huge_pages_are_used PYARENA_HUGEPAGES off 0 ' off'
    rejects print_whether_huge_pages_are_used PYARENA_HUGEPAGES sometimes
}

pyarena_sample() {
    gives $header PYARENA_SAMPLE 'sample 65536 stacks 32' 65536 64k 64K 64KB 64KiB '64 kib' ' 64K '
    gives $header PYARENA_SAMPLE 'sample 1048576 stacks 32' 1M 1m 1MiB '1 MB' 1024k
    gives $header PYARENA_SAMPLE 'sample 1572864 stacks 32' 1.5M
    gives $header PYARENA_SAMPLE 'sample 0 stacks 1' 0 off 0K
    gives $header PYARENA_SAMPLE "$defaults" '' on
    rejects $header PYARENA_SAMPLE lots -1 64Q K 1,024 1e6 99999999999999999999999 99999999999G
}

pyarena_stacks() {
    natively
    gives $header PYARENA_STACKS 'sample 524288 stacks 1' 1 0 off
    gives $header PYARENA_STACKS "$defaults" '' 32 ' 32 ' on
    gives $header PYARENA_STACKS 'sample 524288 stacks 64' 64 1000
    rejects $header PYARENA_STACKS deep -3 3.5 8K
}

pyarena_dir() {
    mkdir 'a b'
    gives $header PYARENA_DIR "$defaults" "$PWD/a b" "$PWD/a b/" 'a b' './a b'
    on_pyarena PYARENA_DIR='a b' "$host" leave_777_blocks || [ $? -eq 3 ]
    expect_equal "$(ls 'a b')" ''
    on_pyarena PYARENA_DIR="$(printf '%5000s' '' | tr ' ' x)" "$host" ordinary_work 2>complaint
    expect_equal "$(grep -c PYARENA_DIR complaint)" 1
}

pyarena_keep_pid() {
    natively
    # shellcheck disable=SC2016 # The inner shell's own pid.
    sh -c 'PYARENA_KEEP_PID=$$ LD_PRELOAD=$1 HOST_ALLOCATOR=pyarena exec "$2" ordinary_work' \
        sh "$library" "$host"
    set -- "$PYARENA_DIR"/*
    expect_equal $# 1
    [ -s "$1" ]
    rejects $header PYARENA_KEEP_PID me
}

pyarena_deepbind() {
    gives libcs_symbols_are_untouched PYARENA_DEEPBIND '' off 0 ' No '
    rejects $header PYARENA_DEEPBIND perhaps
}

the_users_glibc_thresholds_stand() {
    for setting in MALLOC_MMAP_THRESHOLD_=262144 GLIBC_TUNABLES=glibc.malloc.mmap_threshold=262144 \
        GLIBC_TUNABLES=glibc.malloc.arena_max=4:glibc.malloc.mmap_threshold=0x40000; do
        like_glibc "$setting" "$host" the_users_mmap_threshold_stands
    done
    for setting in MALLOC_TRIM_THRESHOLD_=131072 GLIBC_TUNABLES=glibc.malloc.trim_threshold=131072; do
        like_glibc "$setting" "$host" the_users_trim_threshold_stands
    done
}

glibcs_other_settings_do_no_harm() {
    for setting in MALLOC_PERTURB_=165 MALLOC_ARENA_MAX=1 MALLOC_MMAP_THRESHOLD_=0 MALLOC_TOP_PAD_=0 \
        GLIBC_TUNABLES=glibc.malloc.tcache_count=0 GLIBC_TUNABLES=glibc.malloc.hugetlb=1; do
        echo "$setting"
        on_pyarena "$setting" "$host" ordinary_work
        on_pyarena "$setting" "$host" large_totals_are_exact
    done
}

check_each pyarena_stats pyarena_debug pyarena_hugepages pyarena_sample pyarena_stacks pyarena_dir \
    pyarena_keep_pid pyarena_deepbind the_users_glibc_thresholds_stand \
    glibcs_other_settings_do_no_harm
finish
