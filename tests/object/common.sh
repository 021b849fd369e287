# shellcheck shell=sh
# What the object layer's scripts share: a scratch directory, which also takes the segments.
set -eu
: "${top_srcdir:?}" "${top_builddir:?}"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 99' HUP INT TERM
cd "$work"
unset LD_PRELOAD PYARENA_STATS PYARENA_SAMPLE PYARENA_STACKS PYARENA_DEBUG PYARENA_REPORT
export LC_ALL=C PYARENA_DIR="$work"
