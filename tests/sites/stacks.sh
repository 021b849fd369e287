#!/bin/sh
# Whole stacks, and the harm that libunwind must not do. Each case also shows that it did unwind.
# shellcheck source=tests/sites/common.sh
. "${top_srcdir:?}/tests/sites/common.sh"

(need_libunwind) || exit 77
time_limit=30
soname=libunwind-$(uname -m).so.8
chain='["leaf", "variable_frame", "realigned_frame", "big_frame"]'

# with_stacks CASE [NAME=VALUE...]
with_stacks() {
    case=$1
    shift
    on_pyarena PYARENA_STACKS=32 PYARENA_SAMPLE=1K "$@" "$subject" "$case"
    rank --by calls
}

# unwinds CASE
unwinds() {
    with_stacks "$1"
    holds "any(stack[:4] == $chain)"
}

frames_of_every_kind() {
    unwinds frames_of_every_kind
    holds "at(\"leaf\") | length == 2 and all(stack[:4] == $chain)"
    holds "any(stack[4:6] == [\"frames_of_every_kind\", \"main\"] and stack[-1] == \"_start\")"
    holds 'all(.frames | length > 1)'
    holds 'any(stack[4] == "thread_body" and (.frames[5].module | startswith("libc.")))'
}

the_depth_is_as_asked() {
    with_stacks frames_of_every_kind PYARENA_STACKS=3
    holds "site(\"leaf\") | stack == ${chain}[:3] and .samples == 2"
}

a_signal_frame_is_crossed() {
    with_stacks handler_on_another_stack
    holds 'site("leaf") | stack[1] == "on_signal"'
    [ "$(uname -m)" != x86_64 ] || holds 'site("leaf") | stack | index("main")'
}

descriptors_stay_the_hosts() {
    on_glibc "$subject" descriptors_stay_the_hosts >wanted
    unwinds descriptors_stay_the_hosts >got
    diff wanted got
}

plugin_sees_the_start_up() {
    need gcc
    gcc -O2 -shared -fPIC "$sources/plugin.c" -o plugin.so
    with_stacks start_up_is_undisturbed SITES_WORD=word SITES_PLUGIN=./plugin.so "$@"
}

start_up_is_undisturbed() {
    plugin_sees_the_start_up 2>errors
    expect_equal "$(cat errors)" ''
    holds 'site("leaf") | stack | index("main")'
}

falls_back_to_callers() {
    plugin_sees_the_start_up LD_LIBRARY_PATH="$PWD" 2>errors
    expect_equal "$(cat errors)" \
        "pyarena: PYARENA_STACKS: cannot load $soname; keeping callers only"
    holds 'site("leaf") | stack == ["leaf"]'
    says 'callers only' "$arenatop" sites "$(segment)"
}

without_libunwind_one_line_says_so() {
    echo 'not a library' >"$soname"
    falls_back_to_callers
    # A library that loads, but lacks the functions.
    cp plugin.so "$soname"
    falls_back_to_callers
}

without_libunwind_the_default_is_silent() {
    echo 'not a library' >"$soname"
    expect_equal "$(on_pyarena LD_LIBRARY_PATH="$PWD" "$subject" pins 2>&1)" ''
    says 'install libunwind8' "$arenatop" sites "$(segment)"
}

the_unwinder_leaves_no_block() {
    on_pyarena PYARENA_REPORT=with true
    on_pyarena PYARENA_REPORT=without PYARENA_STACKS=1 true
    expect_equal "$(grep -v pid with)" "$(grep -v pid without)"
}

fibers_inside_the_threads_stack() {
    with_stacks fibers_inside_the_threads_stack
    holds "at(\"leaf\") | any(stack[1] == \"on_tiny_stack\") and any(stack[:3] == ${chain}[:3])"
}

among_signals() {
    with_stacks "$1"
    holds 'through("allocate_among_signals") | length == 1024'
}

callers_need_no_libunwind() {
    expect_equal "$(on_pyarena PYARENA_STACKS=1 grep -c libunwind /proc/self/maps)" 0
    [ "$(on_pyarena grep -c 'libunwind-' /proc/self/maps)" -gt 0 ]
}

exceptions_are_still_caught() {
    need g++
    g++ -O1 "$sources/named.cc" -o program
    on_pyarena PYARENA_STACKS=32 PYARENA_SAMPLE=1 ./program
    rank --by calls
    holds 'through("shop::refuse") | any(stack | index("main"))'
}

threads_cost_no_more() {
    callers=$(on_pyarena PYARENA_STACKS=1 PYARENA_SAMPLE=1K "$subject" print_kib_of_200_threads)
    rm "$PYARENA_DIR"/pyarena-*
    stacks=$(with_stacks print_kib_of_200_threads)
    holds 'through("sample_and_stay") != []'
    [ "$stacks" -le $((callers + 200 * 8)) ] || fail "$stacks KiB, against $callers with callers"
}

fibers_roomy_and_tiny() {
    unwinds fibers_roomy_and_tiny
    holds 'through("on_tiny_stack") | (map(.samples) | add) == 53'
}

fibers_without_a_guard_page() {
    with_stacks fibers_without_a_guard_page
    holds "at(\"leaf\") | any(stack[1] == \"on_tiny_stack\") and any(stack[:3] == ${chain}[:3])"
}

false_tables_and_generated_code() {
    [ "$(uname -m)" = x86_64 ] || skip "not supported here: the code is x86-64"
    with_stacks false_tables_and_generated_code
    holds 'through("call_with_false_table") | map(.samples) | add > 200'
    holds 'through("realigned_frame") | any(.frames[3:] | length == 1 and .[0].module == "")'
}

check_each frames_of_every_kind the_depth_is_as_asked a_signal_frame_is_crossed \
    descriptors_stay_the_hosts start_up_is_undisturbed without_libunwind_one_line_says_so \
    callers_need_no_libunwind exceptions_are_still_caught threads_cost_no_more \
    fibers_roomy_and_tiny fibers_without_a_guard_page false_tables_and_generated_code \
    without_libunwind_the_default_is_silent the_unwinder_leaves_no_block \
    fibers_inside_the_threads_stack
for case in handlers_share_an_alternate_stack signals_find_the_thread_on_its_stack; do
    check "$case" among_signals "$case"
done
for case in loaders_lock_is_held forks_among_sampling_threads host_has_its_own_libunwind \
    a_handler_forks_inside_a_sample errno_and_flags_are_kept sandbox_without_signal_masks; do
    check "$case" unwinds "$case"
done
finish
