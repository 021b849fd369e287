#!/bin/sh
# Real programs print the same as on glibc, and their segments show that the arenas served them.
# shellcheck source=tests/hosts/harness.sh
. "${top_srcdir:?}/tests/hosts/harness.sh"

pythons_own_tests() {
    natively
    /usr/bin/python3 -c 'import test.test_dict' || skip "Python's test suite is not installed"
    export PYTHONMALLOC=malloc PYTHONHASHSEED=0 PYTHONDONTWRITEBYTECODE=1
    served_like_glibc 1000000 /usr/bin/python3 -c '
import io, sys, unittest
names = "dict list set bytes json re collections threading_local ordered_dict struct".split()
suite = unittest.defaultTestLoader.loadTestsFromNames("test.test_" + name for name in names)
log = io.StringIO()
result = unittest.TextTestRunner(log).run(suite)
print(result.testsRun, "run,", len(result.skipped), "skipped")
sys.exit(0 if result.wasSuccessful() else log.getvalue())'
}

gxx_compiles_the_same_code() {
    natively
    need g++
    g++ -E -o source.ii "$top_srcdir/tests/hosts/plugins/cxx.cc"
    # The driver allocates little: the compiler proper is the test.
    served_like_glibc 50000 "$(g++ -print-prog-name=cc1plus)" -quiet -fpreprocessed -O2 source.ii -o -
    on_glibc g++ -O2 -shared -fPIC source.ii -o glibc.so
    on_pyarena g++ -O2 -shared -fPIC source.ii -o pyarena.so
    cmp glibc.so pyarena.so
}

git_builds_the_same_history() {
    natively
    need git
    export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
    unset GIT_DIR GIT_WORK_TREE GIT_INDEX_FILE
    awk 'BEGIN {
        for (n = 1; n <= 400; n++) {
            print "commit refs/heads/main\ncommitter test <test@localhost> " n " +0000\ndata <<END\n" n
            print "END\nM 644 inline folder" n % 7 "/file" n % 23 "\ndata <<END"
            for (line = 0; line < 200; line++) print line * (line % 9 ? 1 : n)
            print "END"
        }
    }' >history
    for side in glibc pyarena; do
        "on_$side" git init -q -b main $side
        "on_$side" git -C $side fast-import --quiet <history
        "on_$side" git -C $side -c pack.threads=4 gc -q --aggressive
        "on_$side" git -C $side fsck --strict
    done
    expect_equal "$(git -C pyarena rev-parse main)" "$(git -C glibc rev-parse main)"
    served_like_glibc 10000 git -C pyarena log -p --stat
}

sqlite3_gives_the_same_answers() {
    natively
    need sqlite3
    served_like_glibc 1000 sqlite3 :memory: "
        CREATE TABLE t AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 60000)
            SELECT i, printf('%.*c%d', i % 700, 'x', i * 7919 % 1000) AS word FROM n;
        CREATE INDEX by_word ON t(word);
        DELETE FROM t WHERE i % 3 = 0;
        SELECT i % 50, count(DISTINCT upper(word)), length(group_concat(word)) FROM t GROUP BY 1;
        VACUUM;
        PRAGMA integrity_check;"
}

sort_sorts_the_same_in_parallel() {
    natively
    awk 'BEGIN { for (n = 0; n < 400000; n++) print n * 7919 % 100003, n }' >lines
    served_like_glibc 5 sort --parallel=4 -S 32M -T . -k 1,1n lines
}

# Its workers are children that end by _exit, so their segments stay.
stress_ng_verifies_its_blocks() {
    natively
    need stress-ng
    like_glibc stress-ng --quiet --malloc 2 --malloc-pthreads 3 --malloc-bytes 1K --malloc-max 8192 \
        --malloc-ops 100000 --verify --timeout 60
    for segment in "$PYARENA_DIR"/*; do
        on_glibc "$host" print_small_allocs_of "$(echo "${segment##*/}" | cut -d - -f 3)"
    done | sort -n | tail -n 1 >most
    [ "$(cat most)" -ge 1000 ] || fail "the arenas served $(cat most) blocks"
    like_glibc stress-ng --quiet --malloc 1 --malloc-max 1024 --malloc-ops 20000 --verify --timeout 60
}

check_each pythons_own_tests gxx_compiles_the_same_code git_builds_the_same_history \
    sqlite3_gives_the_same_answers sort_sorts_the_same_in_parallel stress_ng_verifies_its_blocks
finish
