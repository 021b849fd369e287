#!/bin/sh
# Every case that a host lists, on pyarena and, where glibc is the oracle, on glibc.
# shellcheck source=tests/hosts/harness.sh
. "${top_srcdir:?}/tests/hosts/harness.sh"

# run_case TAGS [NAME=VALUE...] PROGRAM CASE
run_case() {
    tags=$1
    shift
    case $tags in *native,*) natively ;; esac
    case $tags in *guarded,*) set -- PYARENA_DEBUG=1 "$@" ;; esac
    case $tags in
    *glibc,*) like_glibc "$@" ;;
    *) on_pyarena "$@" ;;
    esac
}

before_the_constructor() {
    preload=$library:$work/first.so
    run_case "$@"
}

cp "$hosts/first.so" "$work"
for program in "$host" "$hosts/operators" "$hosts/replaced"; do
    on_glibc "$program" --list >"$work/list"
    [ -s "$work/list" ] || fail "$program lists no case"
    while read -r file case tags; do
        check "$file: $case" run_case "$tags" "$program" "$case"
        case $tags in
        *early,*)
            check "$file: $case, before the constructor" \
                before_the_constructor "$tags" "$program" "$case"
            ;;
        esac
        case $file:$tags in
        contract.c:* | plugins.c:*glibc,* | *.cc:*glibc,*)
            check "$file: $case, with guard bytes" run_case "${tags}guarded," "$program" "$case"
            ;;
        esac
    done <"$work/list"
done
finish
