#!/bin/sh
# PYARENA_REPORT: the account at exit.
# shellcheck source=tests/hosts/harness.sh
. "${top_srcdir:?}/tests/hosts/harness.sh"

# run_host [NAME=VALUE...]: its own output and status must be as ever.
run_host() {
    status=0
    on_pyarena "$@" "$host" leave_777_blocks >stdout 2>stderr || status=$?
    expect_equal "$(cat stdout) $status" 'done 3'
}

# The host allocated 999 blocks of 432 bytes, and freed 222.
expect_account() {
    row=$(tr -d , <"$1" | grep -E '^ *432 ') || fail "no row for 432 in: $(cat "$1")"
    for figure in 999 222 777; do
        echo "$row" | grep -qw $figure || fail "no $figure in: $row"
    done
}

there_is_none_by_default() {
    for value in '' off 0; do
        run_host PYARENA_REPORT="$value"
        expect_equal "$(cat stderr; echo *)" 'stderr stdout'
    done
}

it_goes_to_stderr() {
    for value in stderr ' STDERR ' 1 on; do
        run_host PYARENA_REPORT="$value"
        expect_account stderr
    done
}

it_goes_to_a_path_relative_to_the_start() {
    run_host PYARENA_REPORT='my report.txt'
    expect_account 'my report.txt'
    [ ! -s stderr ]
}

it_needs_no_segment() {
    run_host PYARENA_REPORT=stderr PYARENA_STATS=off
    expect_account stderr
    run_host PYARENA_REPORT=stderr PYARENA_DIR=missing
    expect_account stderr
}

each_process_gets_its_own_file() {
    on_pyarena PYARENA_REPORT='report.%p' "$host" ordinary_work
    expect_equal "$(printf '%s\n' * | grep -cE '^report\.[0-9]+$')" 2
}

a_path_that_cannot_be_written_gets_one_line() {
    run_host PYARENA_REPORT=missing/report
    expect_equal "$(grep -c 'PYARENA_REPORT\|missing/report' stderr)" 1
}

a_file_size_limit_does_not_kill_the_host() {
    natively
    output=$(ulimit -f 0 && transcript on_pyarena PYARENA_REPORT=report "$host" leave_777_blocks)
    expect_equal "$(echo "$output" | grep -v '^pyarena: ')" 'done
status 3'
}

a_closed_pipe_does_not_kill_the_host() {
    mkfifo pipe
    exec 3<>pipe
    exec 4>pipe 3<&-
    on_pyarena PYARENA_REPORT=stderr "$host" ordinary_work 2>&4
}

# GNU's own tools close stderr in an exit handler, to catch write errors.
it_reaches_the_user_of_a_program_that_closes_stderr() {
    natively
    on_pyarena PYARENA_REPORT=stderr sort /dev/null 2>stderr
    grep -q pyarena stderr
}

check_each there_is_none_by_default it_goes_to_stderr it_goes_to_a_path_relative_to_the_start \
    it_needs_no_segment each_process_gets_its_own_file a_path_that_cannot_be_written_gets_one_line \
    a_file_size_limit_does_not_kill_the_host a_closed_pipe_does_not_kill_the_host \
    it_reaches_the_user_of_a_program_that_closes_stderr
finish
