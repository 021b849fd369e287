#!/bin/sh
# Leaks of many shapes are found at their rate, at any age, and what only fills or churns is not.
# shellcheck source=tests/sites/common.sh
. "${top_srcdir:?}/tests/sites/common.sh"

runs=10
month=2592000

# play SHAPE SECONDS [OPTION...]: leaves the rows of each run in sites.json.
play() {
    shape=$1 seconds=$2
    shift 2
    for seed in $(seq "$runs"); do
        rm -f "$PYARENA_DIR"/*
        "$top_builddir/tests/sites/lifetime" "$shape" "$seconds" "$seed"
        "$arenatop" sites "$PYARENA_DIR"/pyarena-* --by growth --json "$@"
    done | jq -s add >sites.json
    jq -c 'map([.growth_bytes_per_second, .growth_error] | map(round))' sites.json
}

# grows SHAPE SECONDS BYTES-A-SECOND [OPTION...]: nearly every run is within 2.5 of its own errors.
grows() {
    shape=$1 seconds=$2 rate=$3
    shift 3
    play "$shape" "$seconds" "$@"
    holds "map(select((.growth_bytes_per_second - $rate | fabs) <= 2.5 * .growth_error and
        .growth_error < $rate / 2)) | length >= $runs - 1"
}

stays_out() {
    play "$@"
    holds 'length == 0'
}

for age in 50 3600 "$month"; do
    for leak in steady steps steady+cycle steady+queue steady+start doubling; do
        check "$leak grows, after $age s" grows "$leak" "$age" "(1048576 * 50 / $age)"
    done
    for decoy in start once ramp cycle queue random; do
        check "$decoy stays out, after $age s" stays_out "$decoy" "$age"
    done
    check "a new leak shows, after $age s" grows late "$age" 1048576
done
check 'since keeps to its time' grows steady+once 50 1048576 --since 9s
check 'since leaves out an older leak' stays_out steps 50 --since 10s
finish
