#!/bin/sh
# With default stacks, a row is blamed on the user's own line, and rows of one line are merged.
# shellcheck source=tests/sites/common.sh
. "${top_srcdir:?}/tests/sites/common.sh"

(need_libunwind) || exit 77

# blames FILE NAME...: the biggest rows are the lines that end with those names, once each.
blames() {
    file=$1
    shift
    lines=$(for name; do grep -n "// $name\$" "$sources/$file" | cut -d : -f 1; done | paste -s -d ,)
    holds "map(select(.blame.file | endswith(\"$file\")) | .blame.line) as \$got |
        [$lines] - \$got[:$# + 2] == [] and (\$got | length == (unique | length))"
}

run_cxx() {
    need g++
    g++ "$@" "$sources/owners.cc" -o program
    on_pyarena PYARENA_SAMPLE=32K ./program
}

cxx() {
    run_cxx -g "$1"
    rank --group code --skip 'pool_*'
    blames owners.cc string map shared vector wrapper pool
    holds 'map(select(.classes == [208] and .blame.function == "fill")) | all(.stacks == 2)'
    mv sites.json grouped.json
    rank
    expect_equal "$(jq 'map(.live_bytes) | add' grouped.json)" "$(jq 'map(.live_bytes) | add' sites.json)"
    holds 'any(.blame.function == "pool_take")'
    ARENATOP_SKIP=nothing,pool_take rank
    holds 'all(.blame.function != "pool_take")'
    says '  fill  owners.cc:' "$arenatop" sites "$(segment)" --frames 0
    ! grep -E '_start|libc_start' said
}

rust() {
    command -v rustc >/dev/null || skip "not supported here: there is no rustc"
    rustc -g -C "opt-level=$1" "$sources/owners.rs" -o program 2>errors ||
        skip "not supported here: $(grep -m 1 error errors)"
    on_pyarena PYARENA_SAMPLE=32K ./program
    rank --group code
    blames owners.rs string map shared vector table
}

missing_names_are_explained() {
    run_cxx -O2
    says 'program has no lines: build it with -g' "$arenatop" sites "$(segment)"
    grep -q '  fill  program' said
    strip program -o stripped
    ln -s stripped alias
    on_pyarena ./alias
    says 'alias has no names: build it with -g' "$arenatop" sites "$(segment)"
    grep -q ' alias+0x' said
}

since_leaves_out_older_blocks() {
    in_background PYARENA_SAMPLE=32K "$subject" leak_beside_caches
    rank --since 1h
    holds 'at("steady_cache") != []'
    rank --since 800ms
    holds 'at("steady_cache") == [] and at("slow_leak") != []'
    says "not '5 minutes'" "$arenatop" sites "$pid" --since '5 minutes'
    says 'goes with --by live' "$arenatop" sites "$pid" --since 5m --by peak
    says "code or stack, not 'line'" "$arenatop" sites "$pid" --group line
}

check 'C++ at -O0' cxx -O0
check 'C++ at -O2' cxx -O2
check 'Rust, unoptimised' rust 0
check 'Rust, optimised' rust 3
check_each missing_names_are_explained since_leaves_out_older_blocks
finish
