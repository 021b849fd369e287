#!/bin/sh
# The suite mounts filesystems, and changes user, in a mount namespace of its own.
if [ -z "${HAS_OWN_MOUNTS-}" ]; then
    if [ "$(id -u)" -ne 0 ] || ! unshare --mount true; then
        echo "mounting is not permitted here"
        exit 77
    fi
    HAS_OWN_MOUNTS=yes exec unshare --mount sh "$0"
fi
# shellcheck source=tests/viewer/suite.sh
. "${top_srcdir:?}/tests/viewer/suite.sh"
run_suite guests mount setpriv
