# shellcheck shell=sh
# Sourced by the scripts beside it.
: "${top_srcdir:?}" "${top_builddir:?}"

# run_suite NAME TOOL...: runs NAME.py, or skips if a tool that it needs is absent.
run_suite() {
    suite=$1
    shift
    for tool in python3 "$@"; do
        if ! command -v "$tool" >/dev/null; then
            echo "$tool is not installed"
            exit 77
        fi
    done
    # A fault in arenatop can leave a test waiting for output that never comes.
    exec timeout --signal=INT 300 python3 -B "$top_srcdir/tests/viewer/$suite.py" -v
}
