#!/bin/sh
# Estimates against known totals. Each must lie within five of its own standard errors, and those
# must be as small as the number of samples allows.
# shellcheck source=tests/sites/common.sh
. "${top_srcdir:?}/tests/sites/common.sh"

# A large block counts with its usable size: glibc makes 4096 bytes into 4104.
mib=1048576

# live SITE BYTES MOST-RELATIVE-ERROR
live() {
    holds "site(\"$1\") | near(.live_bytes; .live_error; $2) and .live_error <= $3 * $2"
}

known_totals() {
    on_pyarena PYARENA_SAMPLE=32K "$subject" known_totals
    rank --by calls
    live tiny_blocks $((16 * mib)) 0.06
    live page_blocks $((8192 * 4104)) 0.04
    live near_the_interval $((2000 * 32768)) 0.02
    live mixed_sizes $((400 * (16 + 48 + 512 + 4096 + 100000))) 0.02
    live first_of_pair 3200000 0.15
    live second_of_pair 48000000 0.03
    holds "site(\"huge_blocks\") | .samples == 5 and .live_error == 0 and
        (.live_bytes / (40 * $mib) - 1 | fabs) < 0.001"
    holds 'site("tiny_blocks") | (.live_blocks * 16 - .live_bytes | fabs) < 16 and .classes == [16]'
    holds 'site("near_the_interval") | near(.allocs; 45; 2000) and .large'
    holds 'site("freed_again") | .live_bytes == 0 and .samples == 0 and
        near(.alloc_bytes; 2100000; 128000000) and near(.allocs; 3900; 200000)'
}

the_default_needs_no_setting() {
    on_pyarena "$subject" known_totals
    rank
    live second_of_pair 48000000 0.15
    need_libunwind
    holds 'site("second_of_pair") | stack | index("main")'
}

# Too large an error would make the other cases pass on anything.
errors_match_the_scatter() {
    for run in 1 2 3 4 5 6 7 8 9 10 11 12; do
        on_pyarena PYARENA_SAMPLE=32K "$subject" known_totals
        rank
        jq '({tiny_blocks: 16777216, page_blocks: 33554432, near_the_interval: 65536000,
              first_of_pair: 3200000, second_of_pair: 48000000}) as $truth | .[] |
            select($truth[.frames[0].function]) |
            (.live_bytes - $truth[.frames[0].function]) / .live_error' sites.json >"scores.$run"
        rm "$PYARENA_DIR"/pyarena-*
    done
    jq -s . scores.* >sites.json
    holds 'length == 60 and (add / length | fabs) < 0.7 and
        (map(. * .) | add / length | sqrt | . > 0.55 and . < 1.55)'
}

threads_big_and_small() {
    on_pyarena PYARENA_SAMPLE=32K "$subject" threads_big_and_small
    rank
    live tiny_blocks $((32 * mib)) 0.04
    live mixed_sizes $((2000 * 4096)) 0.08
}

every_entry_point() {
    on_pyarena PYARENA_SAMPLE=4K "$subject" every_entry_point
    rank
    live resize $((2000 * 8192)) 0.02
    holds 'at("freed_again") == [] and (at("every_entry_point") | length == 5 and
        near(map(.live_bytes) | add; 220000; 2000 * (256 + 2048 + 256 + 4096 + 1024)))'
}

a_moved_block_leaves_no_sample_behind() {
    on_pyarena PYARENA_SAMPLE=4K "$subject" large_blocks_move
    rank --by calls
    holds 'at("outgrown") | (map(.total_samples) | add) == 4 and all(.live_bytes == 0)'
    holds 'site("resize").samples == 4'
}

more_samples_than_room() {
    on_pyarena PYARENA_SAMPLE=32 "$subject" more_samples_than_room
    rank
    live tiny_blocks $((600000 * 32)) 0.01
    live page_blocks $((2000 * 4104)) 0.01
    live dense_table $((300000 * 64)) 0.01
    holds 'at("filled_block") == [] and (site("tiny_blocks") | near(.allocs; 650; 600000))'
    says 'sample table has filled and been thinned' "$arenatop" sites "$(segment)"
}

children_inherit_samples_and_draw_their_own() {
    on_pyarena PYARENA_SAMPLE=8K "$subject" parent_and_children >pids
    read -r parent children <pids
    "$arenatop" sites "$PYARENA_DIR"/pyarena-*-"$parent"-* --json >sites.json
    holds 'at("in_child") == []'
    inherited=$(jq '.[0].live_bytes' sites.json)
    for child in $children; do
        "$arenatop" sites "$PYARENA_DIR"/pyarena-*-"$child"-* --json >sites.json
        holds "site(\"in_parent\").live_bytes == $inherited"
        live in_child $((8 * mib)) 0.04
        jq '.[1].samples' sites.json >>counts
    done
    [ "$(sort -u counts | wc -l)" -gt 1 ] || fail "every child drew the same samples"
}

sampling_can_be_off() {
    on_pyarena PYARENA_SAMPLE=0 "$subject" known_totals
    rank
    holds '. == []'
    says 'Sampling is off.*PYARENA_SAMPLE=0' "$arenatop" sites "$(segment)"
}

check_each known_totals the_default_needs_no_setting errors_match_the_scatter \
    threads_big_and_small every_entry_point a_moved_block_leaves_no_sample_behind \
    more_samples_than_room children_inherit_samples_and_draw_their_own sampling_can_be_off
finish
