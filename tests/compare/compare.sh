#!/bin/sh
# arenatop compare, as a user runs it. Nothing here depends on how long a run takes.
# shellcheck disable=SC2016 # The commands under test expand their own variables.
set -eu
: "${top_builddir:?}"
command -v jq >/dev/null || { echo "jq is not installed" && exit 77; }

subject=$top_builddir/tests/compare/subject
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export PYARENA_DIR="$work" LC_ALL=C

fail() {
    echo "FAIL: $name: $*"
    cat out err
    exit 1
}

# compare STATUS ARGUMENT...
compare() {
    wanted=$1
    shift
    status=0
    "$top_builddir/arenatop" compare "$@" >out 2>err || status=$?
    [ "$status" -eq "$wanted" ] || fail "compare $* gave status $status, not $wanted"
}

# pair STATUS ARGUMENT...: one run each of glibc and pyarena.
pair() {
    wanted=$1
    shift
    compare "$wanted" --runs 1 --allocators glibc,pyarena "$@"
}

has() {
    grep -qE -- "$2" "$1" || fail "nothing in $1 matches: $2"
}

holds() {
    [ "$(jq "$1" out)" = true ] || fail "not true: $1"
}

log_is() {
    [ "$(paste -s -d ' ' log)" = "$1" ] || fail "the log is: $(paste -s -d ' ' log)"
}

each_allocator_serves_its_own_runs() {
    compare 0 --json --runs 1 --warmup 0 -- sh -c '"$0" owner >>log' "$subject"
    holds '.schema == 1 and .allocators[0].name == "glibc" and .allocators[-1].name == "pyarena"'
    head -n 1 log | grep -q '/libc\.so' || fail "the baseline is not glibc"
    sed -i 1d log
    log_is "$(jq -r '[.allocators[1:][].library] | join(" ")' out)"
    if PATH=$PATH:/sbin ldconfig -p | grep -q libjemalloc.so.2; then has log jemalloc; fi
}

turns_warm_up_on_themselves_and_alternate() {
    compare 0 --json --runs 3 --add a=glibc --env WHO=a --add b=glibc --env WHO=b -a a,b -- \
        sh -c 'echo $WHO >>log'
    log_is 'a a a b b b b b a a'
    holds '[.allocators[].runs] == [3, 3] and .allocators[1].environment == ["WHO=b"]'
    has err 'round 2 of 2'
}

figures_are_the_commands_own() {
    compare 0 --json --runs 2 --add big=glibc --env ACT=grow -a glibc,big -- \
        sh -c '"$0" $ACT' "$subject"
    holds '.allocators | .[0].peak_rss_bytes.max < 16777216 and .[1].peak_rss_bytes.min > 30000000'
    holds '.allocators | (.[1].time_ratio * .[0].seconds.median / .[1].seconds.median - 1 | fabs) < 0.01'
    holds '.allocators | .[0].verdict == "baseline" and .[1].rss_ratio > 2'
    holds 'all(.allocators[].seconds; 0 < .min and .min <= .median and .median <= .max)'
}

table_has_ratios_bars_and_a_verdict() {
    compare 0 --runs 2 -a glibc,pyarena -- "$subject" owner
    has out '^allocator +time +spread +ratio +CPU +ratio +peak RSS +ratio$'
    has out '^glibc .* [um]?s \+- ?[0-9.]+% +1\.00 .* 1\.00 .*iB +1\.00$'
    has out ' ############## '
    has out '^pyarena (against|is faster than|is slower than) glibc: '
    ! grep -q '\.so' out || fail "the command's output was shown"
}

failed_runs_are_told_and_the_rest_go_on() {
    compare 1 --runs 1 --add bad=glibc --env CODE=3 -a glibc,bad,pyarena -- \
        sh -c 'printf "first\nlast \033[2J\n" >&2; exit ${CODE-0}'
    has out '^bad: a run failed: exit status 3: last \?\[2J$'
    has out '^pyarena against glibc: one run'
    pair 1 --json --ignore-status -- sh -c 'test -n "$LD_PRELOAD" || kill -KILL $$; exit 1'
    holds '.allocators[0] | .status == "failed" and (.problem | test("signal 9")) and .seconds == null'
    holds '.allocators[1] | .status == "ok" and .time_ratio == null'
}

output_is_checked_on_request() {
    pair 0 --check-output -- echo same
    pair 1 --check-output -- "$subject" owner
    has out '^pyarena: a run failed: the output differs'
}

every_run_reads_the_same_input() {
    printf 'skipped\nkept\n' >input
    { read -r _ && pair 0 -- sh -c 'cat >>log'; } <input
    log_is 'kept kept kept kept'
}

static_programs_are_noticed() {
    pair 1 -- "$subject-static"
    has out '^pyarena +not preloaded$'
    has out '^pyarena: the preload did not take: .*subject-static is statically linked'
    printf '#!%s\n' "$subject-static" >script
    chmod +x script
    pair 1 --ignore-status -- ./script
    has out 'statically linked'
}

obstacles_behind_a_wrapper_are_noticed() {
    compare 1 --json -n 1 -a pyarena -- sh -c '"$0" compute; :' "$subject-static"
    holds '.allocators[0] | .status == "not_preloaded" and (.problem | test("statically"))'
    compare 1 -n 1 -a pyarena -- env -i "$subject" compute
    has out 'subject ran without the library'
    compare 0 --json -n 1 -a pyarena -- sh -c '"$0" compute; :' "$subject"
    holds '.allocators[0].cpu_seconds.median >= 0.19'
}

a_programs_own_malloc_is_noticed() {
    pair 1 -- "$subject-own-malloc"
    has out 'has a malloc of its own'
}

set_uid_programs_are_noticed() {
    cp "$subject" privileged
    # Only root can give a file away, and the file system may ignore the bit.
    chown 65534 privileged 2>/dev/null && chmod u+s privileged || return 0
    ! LD_PRELOAD=$top_builddir/.libs/libpyarena.so ./privileged owner | grep -q pyarena || return 0
    pair 1 -- ./privileged
    has out 'privileged is set-uid'
}

inherited_allocators_are_dropped_and_other_preloads_kept() {
    (
        export LD_PRELOAD="$top_builddir/.libs/libpyarena.so libm.so.6"
        compare 0 -n 1 --warmup 0 -a glibc -- sh -c 'echo "$LD_PRELOAD" >log'
    )
    log_is libm.so.6
}

a_signal_stops_the_command_and_keeps_the_results() {
    compare 143 --json -n 1 --add stop=glibc --env STOP=1 -a glibc,stop -- \
        sh -c 'test -z "$STOP" || { kill $PPID; exec sleep 60; }'
    holds '[.allocators[].runs] == [1, 0]'
}

bad_requests_are_refused() {
    for options in '--runs 0' '--runs x' '--runs -1' '--rounds 0' '-a none' '-a glibc,glibc' \
        '-a ,' '--add x' '--add glibc=pyarena' '--env A=1' '--add x=glibc --env A' --unknown; do
        # shellcheck disable=SC2086 # A list of options.
        compare 2 $options -- touch log
        has err "^Try 'arenatop compare --help'"
    done
    compare 2
    compare 1 --add x=./absent.so -- touch log
    has err "'./absent.so' is neither"
    compare 1 --add x=libm.so.6 -- touch log
    has err 'defines no malloc'
    compare 1 -- 'touch log'
    has err 'no such command'
    [ ! -e log ] || fail "the command ran"
}

for name in each_allocator_serves_its_own_runs turns_warm_up_on_themselves_and_alternate \
    figures_are_the_commands_own table_has_ratios_bars_and_a_verdict \
    failed_runs_are_told_and_the_rest_go_on output_is_checked_on_request \
    every_run_reads_the_same_input static_programs_are_noticed \
    obstacles_behind_a_wrapper_are_noticed a_programs_own_malloc_is_noticed \
    set_uid_programs_are_noticed inherited_allocators_are_dropped_and_other_preloads_kept \
    a_signal_stops_the_command_and_keeps_the_results bad_requests_are_refused; do
    rm -f log
    "$name"
    echo "ok: $name"
done
