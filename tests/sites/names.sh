#!/bin/sh
# Names for addresses: right ones where the files allow, and never wrong ones.
# shellcheck source=tests/sites/common.sh
. "${top_srcdir:?}/tests/sites/common.sh"

(need g++ objcopy readelf strip) || exit 77
g++ -O2 -g -c "$sources/named.cc" -o named.o && g++ named.o -Wl,--build-id -o named || exit 99
# The same code at the same addresses, under other names.
g++ -O2 -g -DSTORE=Wrong -c "$sources/named.cc" -o wrong.o || exit 99
g++ wrong.o -Wl,--build-id -o wrong || exit 99
fill='shop::Store<int>::fill'

line_of() {
    grep -n "// $1\$" "$sources/named.cc" | cut -d : -f 1
}

run_copy() {
    [ -e program ] || cp "$work/named" program
    on_pyarena PYARENA_SAMPLE=32K PYARENA_STACKS=1 "$@" ./program >/dev/null
}

has_all_names() {
    rank --by peak
    holds ".[0].frames[:2] | map([.function, .line, .inlined, (.file | endswith(\"/named.cc\"))]) ==
        [[\"shop::Store<int>::take\", $(line_of innermost), true, true],
         [\"$fill\", $(line_of 'inlined call'), false, true]]"
}

has_no_names() {
    rank
    holds '.[0].frames == [.[0].frames[0]] and (.[0].frames[0] |
        .function == "program+" + .offset and .file == "" and .line == 0)'
}

functions_lines_and_inlined_frames() {
    run_copy
    has_all_names
    holds '.[0].frames | length == 2 and all(.module == "program")'
}

whole_stacks_lead_out_of_the_standard_library() {
    need_libunwind
    run_copy PYARENA_STACKS=on
    has_all_names
    holds ".[0].frames[2] | .function == \"main\" and .line == $(line_of 'outer call')"
    rank
    holds 'all(.[].frames[]; .module | test("pyarena") | not) and (at("strdup") | length == 1)'
    says " large  shop::list_orders  named.cc:$(line_of container)\$" "$arenatop" sites "$(segment)"
    says " std::vector<>::reserve  " "$arenatop" sites "$(segment)" --frames 0
}
clangs_debug_data() {
    need clang++
    clang++ -O2 -g "$sources/named.cc" -o program
    run_copy
    has_all_names
}

a_program_at_a_fixed_address() {
    g++ -no-pie "$work/named.o" -o program
    run_copy
    has_all_names
}

symbols_without_debug_data() {
    strip --strip-debug "$work/named" -o program
    run_copy
    rank
    holds ".[0].frames | map([.function, .line]) == [[\"$fill\", 0]]"
}

stripped_code_gets_an_offset_for_addr2line() {
    need addr2line
    strip "$work/named" -o program
    run_copy
    has_no_names
    says "named.cc:$(line_of innermost)" addr2line -e "$work/named" \
        "$(jq -r '.[0].frames[0].offset' sites.json)"
}

debug_files_by_build_id_and_by_link() {
    id=$(readelf -n "$work/named" | sed -n 's/.*Build ID: //p')
    by_id=symbols/.build-id/$(echo "$id" | sed 's|..|&/|').debug
    mkdir -p "$(dirname "$by_id")"
    objcopy --only-keep-debug "$work/named" "$by_id"
    cp "$by_id" linked.dbg
    objcopy --strip-all --add-gnu-debuglink=linked.dbg "$work/named" program
    run_copy
    has_all_names
    objcopy --only-keep-debug "$work/wrong" linked.dbg
    has_no_names

    # A debuginfod client would find this one.
    mkdir -p "server/buildid/$id"
    cp "$by_id" "server/buildid/$id/debuginfo"
    (export HOME="$PWD" DEBUGINFOD_URLS="file://$PWD/server" && has_no_names)

    export ARENATOP_DEBUG_PATH="$PWD/nothing:$PWD/symbols"
    has_all_names
    rm program
    has_all_names
}

a_replaced_program_gets_no_wrong_names() {
    run_copy
    cp "$work/wrong" program
    has_no_names
    says 'program has no names: .* no longer the build that ran' "$arenatop" sites "$(segment)"
}

nor_does_one_without_a_build_id() {
    g++ "$work/named.o" -Wl,--build-id=none -o program
    g++ "$work/wrong.o" -Wl,--build-id=none -o next
    sleep 0.05
    run_copy
    has_all_names
    sleep 0.05
    mv next program
    has_no_names
}

a_running_program_keeps_its_names_when_replaced() {
    cp "$work/named" program
    in_background PYARENA_STACKS=1 ./program stay
    cp "$work/wrong" next
    mv next program
    has_all_names
}

a_program_run_through_the_loader() {
    cp "$work/named" program
    run_copy "$(readelf -l program | sed -n 's/.*interpreter: \(.*\)]/\1/p')"
    has_all_names
}

unloaded_libraries_keep_their_own_names() {
    gcc -O2 -g -shared -fPIC -Wl,--build-id -DNAME=in_old -DFRAME=256 "$sources/plugin.c" -o plugin.so
    gcc -O2 -g -shared -fPIC -Wl,--build-id -DNAME=in_new -DFRAME=400 "$sources/plugin.c" -o next.so
    on_pyarena PYARENA_SAMPLE=1K PYARENA_STACKS=1 "$@" "$subject" one_plugin_after_another
    rank
    holds 'site("in_new").live_bytes < 140000 and .[1].frames[0].function[:10] == "plugin.so+"'
    mkdir old
    mv old.so old/plugin.so
    ARENATOP_DEBUG_PATH=old rank
    holds 'site("in_old").live_bytes < 70000'
}

and_their_own_unwind_rules() {
    need_libunwind
    unloaded_libraries_keep_their_own_names PYARENA_STACKS=on
    holds '[site("in_old"), site("in_new")] |
        all(stack[1:4] == ["enter", "one_plugin_after_another", "main"])'
}

what_is_no_longer_a_program_is_passed_over() {
    run_copy
    head -c 3000 "$work/named" >program
    has_no_names
    for odd_one in 'mkfifo' 'mkdir' 'ln -s /dev/zero'; do
        rm -r program
        $odd_one program
        has_no_names
    done
}

names_cannot_steer_a_terminal() {
    objcopy --strip-debug --redefine-sym "_ZN4shop5StoreIiE4fillEm=$(printf 'a\033[2J;\377b')" \
        "$work/named" program
    run_copy
    rank
    holds '.[0].frames[0].function == "a?[2J;?b"'
    says '^a\?\[2J:\?b [0-9]+$' "$arenatop" export "$(segment)" --format folded -o -
}

root_reads_files_as_the_segments_owner() {
    [ "$(id -u)" -eq 0 ] || skip "not permitted here: needs root"
    chmod 755 .
    run_copy
    chown 65534 "$(segment)" || skip "not permitted here: no second user"
    chmod 755 program
    has_all_names
    chmod 750 program
    has_no_names
}

check_each functions_lines_and_inlined_frames whole_stacks_lead_out_of_the_standard_library \
    clangs_debug_data a_program_at_a_fixed_address symbols_without_debug_data \
    stripped_code_gets_an_offset_for_addr2line debug_files_by_build_id_and_by_link \
    a_replaced_program_gets_no_wrong_names nor_does_one_without_a_build_id \
    a_running_program_keeps_its_names_when_replaced a_program_run_through_the_loader \
    unloaded_libraries_keep_their_own_names and_their_own_unwind_rules \
    what_is_no_longer_a_program_is_passed_over names_cannot_steer_a_terminal \
    root_reads_files_as_the_segments_owner
finish
