# shellcheck shell=sh
# What the host tests share. They print a line for each case, and take these from the environment:
#   HOSTS_ENV       more settings for the library, such as 'PYARENA_STACKS=32 PYARENA_SAMPLE=4K'
#   HOSTS_ONLY      a regular expression: run only the cases whose names match it
#   HOSTS_LIBRARY   another build of the library
#   HOSTS_EMULATOR  a qemu-user command line, for hosts built for another machine

set -u
: "${top_srcdir:?}" "${top_builddir:?}" "${HOSTS_ENV=}" "${HOSTS_ONLY=}" "${HOSTS_EMULATOR=}"
: "${HOSTS_LIBRARY:=$top_builddir/.libs/libpyarena.so}"
hosts=$top_builddir/tests/hosts
# shellcheck disable=SC2034 # The tests use it.
host=$hosts/host
time_limit=120
failures=0

work=$(mktemp -d) || exit 99
segments=$(mktemp -d /dev/shm/pyarena.test.XXXXXX 2>/dev/null || mktemp -d) || exit 99
trap 'chmod -R u+rwx "$work"; rm -rf "$work" "$segments"' EXIT
trap 'exit 99' HUP INT TERM
cd "$work" || exit 99

# A copy, since LD_PRELOAD cannot hold a space, and hosts that change user must be able to read it.
library=$work/libpyarena.so
chmod 755 "$work" && cp "$HOSTS_LIBRARY" "$library" || exit 99
preload=$library
# shellcheck disable=SC2046 # A list of names.
unset LD_PRELOAD GLIBC_TUNABLES $(env | sed -nE 's/^((PYARENA|MALLOC)_[A-Z_]*)=.*/\1/p')
export LC_ALL=C PYARENA_DIR="$segments/case" HOSTS_LIBRARY="$library"

# launch PRELOAD [NAME=VALUE...] PROGRAM [ARGUMENT...]: preloads into the program alone.
launch() (
    libraries=$1
    shift
    while case $1 in *=*) true ;; *) false ;; esac do
        export "${1?}"
        shift
    done
    # shellcheck disable=SC2086 # The emulator comes with arguments.
    exec timeout -k 5 "$time_limit" ${HOSTS_EMULATOR:-env} ${HOSTS_EMULATOR:+-E} \
        LD_PRELOAD="$libraries" "$@"
)

# on_glibc [NAME=VALUE...] PROGRAM [ARGUMENT...]
on_glibc() {
    launch "${preload#"$library"}" "$@"
}

# on_pyarena [NAME=VALUE...] PROGRAM [ARGUMENT...]
on_pyarena() {
    # shellcheck disable=SC2086 # A list of settings.
    launch "$preload" HOST_ALLOCATOR=pyarena $HOSTS_ENV "$@"
}

fail() {
    echo "$*" >&2
    exit 1
}

skip() {
    echo "$*" >&2
    exit 77
}

need() {
    for tool; do
        command -v "$tool" >/dev/null || skip "$tool is not installed"
    done
}

natively() {
    [ -z "$HOSTS_EMULATOR" ] || skip "not supported here: an emulator cannot show it"
}

# expect_equal ACTUAL WANTED
expect_equal() {
    [ "$1" = "$2" ] || fail "got '$1', wanted '$2'"
}

# transcript COMMAND...: prints all that a user would see of it.
transcript() {
    "$@" 2>&1 && echo "status 0" || echo "status $?"
}

# like_glibc [NAME=VALUE...] PROGRAM [ARGUMENT...]: it succeeds on both, and prints the same.
like_glibc() {
    on_glibc "$@" >glibc.out 2>&1 || { status=$? && echo "on glibc:" && cat glibc.out && exit $status; }
    on_pyarena "$@" >pyarena.out 2>&1 || { status=$? && cat pyarena.out && exit $status; }
    diff glibc.out pyarena.out
}

# expect_served PID AT-LEAST: the process's segment counts that many blocks from the arenas.
expect_served() {
    served=$(on_glibc "$host" print_small_allocs_of "$1")
    [ "$served" -ge "$2" ] || fail "the arenas served $served blocks, not $2 or more"
}

# served_like_glibc AT-LEAST PROGRAM [ARGUMENT...]: like_glibc, for a program that is not ours.
served_like_glibc() {
    at_least=$1
    shift
    # shellcheck disable=SC2016 # The inner shell's own pid, which the program takes over.
    like_glibc sh -c 'echo $$ >pid && PYARENA_KEEP_PID=$$ exec "$@"' sh "$@"
    expect_served "$(cat pid)" "$at_least"
}

# check NAME COMMAND...: runs one case, under `set -e`, in a directory and with segments of its own.
check() {
    name=$1
    shift
    echo "$name" | grep -qE -e "$HOSTS_ONLY" || return 0
    rm -rf "$work/case" "$segments/case"
    mkdir "$work/case" "$segments/case"
    started=$(date +%s%3N)
    (
        set -e
        cd "$work/case"
        "$@"
    ) </dev/null >"$work/output" 2>&1
    status=$?
    case $status in
    0) echo "ok - $name ($(($(date +%s%3N) - started)) ms)" ;;
    77) echo "ok - $name # SKIP $(tail -n 1 "$work/output")" ;;
    *)
        echo "not ok - $name (status $status)"
        tail -n 25 "$work/output" | sed 's/^/#   /'
        failures=$((failures + 1))
        ;;
    esac
}

# check_each FUNCTION...: each is a case, under its own name.
check_each() {
    for function; do
        check "$function" "$function"
    done
}

finish() {
    [ "$failures" -eq 0 ]
}
