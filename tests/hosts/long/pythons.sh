#!/bin/sh
# tests/sites/python.sh again, on conda-forge's build of each version that pyarena can read.
set -eu
command -v micromamba >/dev/null || { echo "micromamba is not installed" && exit 77; }
SITES_PYTHONS=
for version in 3.9 3.10 3.11 3.12 3.13 3.13t 3.14 3.14t; do
    prefix=${top_builddir:?}/pythons/$version
    case $version in *t) extra=python-freethreading ;; *) extra=greenlet ;; esac
    [ -x "$prefix/bin/python" ] ||
        micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge \
            "python=${version%t}" "$extra"
    SITES_PYTHONS="$SITES_PYTHONS $prefix/bin/python"
done
export SITES_PYTHONS
exec "${top_srcdir:?}/tests/sites/python.sh"
