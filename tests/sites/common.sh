# shellcheck shell=sh
# What the tests of sites share. Their programs end with _exit, which leaves the segment to read.
# shellcheck source=tests/hosts/harness.sh
. "${top_srcdir:?}/tests/hosts/harness.sh"

unset ARENATOP_DEBUG_PATH
arenatop=$top_builddir/arenatop
# shellcheck disable=SC2034 # The tests use them.
subject=$top_builddir/tests/sites/subject sources=$top_srcdir/tests/sites/programs
(need jq) || exit 77

# The newest segment of this case.
segment() {
    find "$PYARENA_DIR" -name 'pyarena-*' -printf '%T@ %p\n' | sort -n | tail -n 1 | cut -d ' ' -f 2-
}

# rank [OPTION...]: leaves the ranking in sites.json.
# shellcheck disable=SC2120 # Not every test has options to give.
rank() {
    "$arenatop" sites "$(segment)" --json "$@" >sites.json
}

# holds FILTER: the jq filter is true of the ranking. Without `input`, jq would pass an empty file.
holds() {
    jq -en '
        def stack: [.frames[].function];
        def at($name): map(select(.frames[0].function == $name));
        def site($name): at($name) | if length == 1 then .[0] else error("\(length) of \($name)") end;
        def through($name): map(select(stack | index($name)));
        def near($value; $error; $truth): ($value - $truth | fabs) <= 5 * $error + 1;
        input | '"$1" sites.json >/dev/null && return
    jq -c '.[:8][] | [.live_bytes, .growth_bytes_per_second, .samples, (.frames[:8][]? | "\(.function):\(.line)")]' sites.json
    fail "not true: $1"
}

# says PATTERN COMMAND...
says() {
    pattern=$1
    shift
    "$@" >said 2>&1 || true
    grep -Eq -- "$pattern" said || { cat said && fail "no line matches: $pattern"; }
}

# in_background [NAME=VALUE...] PROGRAM [ARGUMENT...]: waits for it to print its pid, and sets $pid.
in_background() {
    mkfifo started
    on_pyarena "$@" >started &
    read -r pid <started
    trap 'kill "$pid" 2>/dev/null || true' EXIT
}

need_libunwind() {
    grep -q 'define HAVE_LIBUNWIND' "$top_builddir/config.h" ||
        skip "not supported here: built without libunwind"
}
