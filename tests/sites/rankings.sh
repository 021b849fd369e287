#!/bin/sh
# Each order names its planted site, in every form of output.
# shellcheck source=tests/sites/common.sh
. "${top_srcdir:?}/tests/sites/common.sh"

# first ORDER SITE
first() {
    rank --by "$1"
    holds ".[0].frames[0].function == \"$2\""
}

live_names_the_table_and_pinned_the_survivors() {
    in_background PYARENA_SAMPLE=16K "$subject" pins_then_sleep
    first live dense_table
    first pinned survivor
    holds '.[0].pinned_bytes / 33554432 | . > 0.9 and . < 1.05'
    holds '.[0].pinned_bytes > 20 * .[0].live_bytes and at("short_lived") == []'
    says '^ +3[0-9.]+ MiB +[0-9]+% .* 64  survivor  planted.c:' "$arenatop" sites "$pid" --by pinned
    ! grep -i leak said
}

growth_names_the_leak_beside_larger_caches() {
    in_background PYARENA_SAMPLE=32K "$subject" leak_beside_caches
    first growth slow_leak
    holds 'at("steady_cache") == [] and at("late_cache") == []'
    holds '.[0] | (.growth_bytes_per_second * .oldest_age_seconds / .live_bytes | . > 0.4 and . < 2)
        and .mean_age_seconds > 0.5'
    rank
    holds '.[3].frames[0].function == "slow_leak"'
    # It is still the suspect once the process has been idle, and once it is dead.
    sleep 1
    first growth slow_leak
    kill -KILL "$pid"
    wait || true
    first growth slow_leak
}

peak_and_calls() {
    on_pyarena PYARENA_SAMPLE=32K "$subject" peak_then_churn
    first live late_cache
    first calls short_lived
    first peak burst
    holds '.[0] | near(.peak_bytes; .peak_error; 33554432) and .peak_error < 1300000 and
        .live_bytes == 0'
    holds 'at("late_cache") == [] and (site("steady_cache") | .peak_bytes == .live_bytes)'
}

one_class_at_a_time() {
    on_pyarena PYARENA_SAMPLE=4K "$subject" known_totals
    rank --class 470
    holds 'map(.frames[0].function) == ["second_of_pair"]'
    rank --class 512
    holds 'site("mixed_sizes") | .classes == [512] and .live_bytes < 1000000'
    rank --class large
    holds 'all(.large) and at("tiny_blocks") == [] and (at("huge_blocks") | length == 1)'
    rank -n 2
    holds 'length == 2'
    says ' [0-9]+ more sites' "$arenatop" sites "$(segment)" -n 2
}

a_recording_ranks_the_same() {
    in_background PYARENA_SAMPLE=16K "$subject" pins_then_sleep
    timeout --preserve-status -s INT 0.5 "$arenatop" record "$pid" -o recording 2>/dev/null || true
    kill -KILL "$pid"
    "$arenatop" sites ./recording --by pinned --json >sites.json
    holds '.[0].frames[0].function == "survivor"'
}

run_ends_with_the_top_sites() {
    need_libunwind
    says 'short_lived  planted.c:' env HOST_ALLOCATOR=pyarena "$arenatop" run -- "$subject" pins
    grep -q 'plant_pins  planted.c:' said
}

folded_stacks_add_up() {
    need_libunwind
    on_pyarena PYARENA_STACKS=on "$subject" pins
    rank
    "$arenatop" export "$(segment)" --format folded -o folded
    says "^_start;.*;main;pins;.*;dense_table $(jq '.[0].live_bytes' sites.json)\$" cat folded
    expect_equal "$(awk '{ sum += $NF } END { print sum }' folded)" \
        "$(jq 'map(.live_bytes) | add' sites.json)"
    rank --by peak
    says ";short_lived $(jq '.[0].peak_bytes' sites.json)\$" \
        "$arenatop" export "$(segment)" --format folded --by peak -o -
}

pprof() {
    HOME=$PWD go tool pprof -symbolize=none "$@" heap.pb.gz
}

pprof_names_the_same_top_site() {
    need go readelf
    on_pyarena PYARENA_SAMPLE=16K PYARENA_STACKS=on "$subject" pins 2>/dev/null
    rank
    "$arenatop" export "$(segment)" --format pprof -o heap.pb.gz
    pprof -top -unit=B >top
    expect_equal "$(awk 'found { print $1, $6; exit } /flat%/ { found = 1 }' top)" \
        "$(jq -r '.[0] | "\(.live_bytes)B \(.frames[0].function)"' sites.json)"
    grep -q '^Type: inuse_space' top
    grep -q '^File: subject' top
    grep -q "^Build ID: $(readelf -n "$subject" | sed -n 's/.*Build ID: //p')\$" top
    says ' short_lived$' pprof -top -nodecount=1 -sample_index=alloc_objects
    says '^alloc_objects/count alloc_space/bytes inuse_objects/count inuse_space/bytes' pprof -raw
}

# refuses STATUS PATTERN ARGUMENT...
refuses() {
    wanted=$1
    pattern=$2
    shift 2
    says "$pattern" transcript "$arenatop" "$@"
    expect_equal "$(tail -n 1 said)" "status $wanted"
}

mistakes_get_a_reason() {
    on_pyarena "$subject" pins
    refuses 2 'name one target' sites
    refuses 2 "live, peak, growth, calls or pinned, not 'size'" sites "$(segment)" --by size
    refuses 2 "not 'big'" sites "$(segment)" --class big
    refuses 2 "pprof or folded, not 'svg'" export "$(segment)" --format svg -o out
    refuses 2 '-o FILE' export "$(segment)"
    refuses 1 'cannot write no/out' export "$(segment)" -o no/out
    refuses 1 'cannot write /dev/full' export "$(segment)" -o /dev/full
    refuses 1 'is the target itself' export "$(segment)" -o "$(segment)"
    echo kept >out
    refuses 1 'missing' export ./missing -o out
    expect_equal "$(cat out)" kept
    first live dense_table
}

check_each live_names_the_table_and_pinned_the_survivors growth_names_the_leak_beside_larger_caches \
    peak_and_calls one_class_at_a_time a_recording_ranks_the_same run_ends_with_the_top_sites \
    folded_stacks_add_up pprof_names_the_same_top_site mistakes_get_a_reason
finish
