#!/bin/sh
# CPython's test suite on glibc and on pyarena: every test must end the same way on both.
# usage: cpython.sh [MODULE...]. With none, it runs the whole suite.
# shellcheck source=tests/hosts/harness.sh
. "${top_srcdir:?}/tests/hosts/harness.sh"
PATH=$PATH:/usr/sbin
time_limit=900

# outcomes SIDE MODULE: with a network of its own, since some tests reach for the Internet.
# VSOCK is not confined to it, and its test can wait for ever in a virtual machine.
outcomes() {
    rm -f results.xml
    "on_$1" LC_ALL=C.UTF-8 PYTHONMALLOC=malloc PYTHONDONTWRITEBYTECODE=1 \
        unshare --net --map-current-user --keep-caps sh -c 'ip link set lo up && exec "$@"' sh \
        env --default-signal /usr/bin/python3 -m test --ignore ThreadedVSOCKSocketStreamTest \
        --junit-xml results.xml "$2" >"$1.log" 2>&1 || echo "status $?"
    [ ! -f results.xml ] || /usr/bin/python3 -c '
from xml.etree import ElementTree
for case in ElementTree.parse("results.xml").iter("testcase"):
    print(case.get("name"), *(part.tag for part in case if not part.tag.startswith("system-")))'
}

same_outcomes() {
    unshare --net --map-current-user true || skip "namespaces are not permitted here"
    outcomes glibc "$1" >glibc.txt
    outcomes pyarena "$1" >pyarena.txt
    grep '^Tests result' pyarena.log
    diff glibc.txt pyarena.txt
}

# shellcheck disable=SC2046 # A list of names.
[ $# -gt 0 ] || set -- $(/usr/bin/python3 -m test --list-tests)
check python_runs_on_pyarena served_like_glibc 1000 \
    env PYTHONMALLOC=malloc /usr/bin/python3 -c 'import test.support'
for module; do
    check "$module" same_outcomes "$module"
done
finish
