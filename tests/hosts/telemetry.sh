#!/bin/sh
# When no segment can be made, the program's output and status are unchanged.
# shellcheck source=tests/hosts/harness.sh
. "${top_srcdir:?}/tests/hosts/harness.sh"

# Through pipes, since a file would be subject to the limits under test.
expect_no_harm() {
    expect_equal "$(transcript on_pyarena "$@" "$host" ordinary_work)" 'status 0'
    expect_equal "$(transcript on_pyarena "$@" "$host" leave_777_blocks)" 'done
status 3'
}

the_directory_is_missing() {
    expect_no_harm PYARENA_DIR="$PWD/missing"
    [ ! -e missing ]
}

the_directory_is_a_file_or_a_fifo() {
    : >file
    mkfifo fifo
    expect_no_harm PYARENA_DIR="$PWD/file"
    expect_no_harm PYARENA_DIR="$PWD/fifo"
}

# Even root can make no file in /proc.
the_directory_refuses_new_files() {
    mkdir -m 555 read-only
    expect_no_harm PYARENA_DIR="$PWD/read-only"
    expect_no_harm PYARENA_DIR=/proc/self
}

# with_tmpfs OPTIONS DIRECTORY: mounts it for the host alone, and fills it if it is small.
with_tmpfs() {
    natively
    unshare -rm true 2>/dev/null || skip "namespaces are not permitted here"
    # shellcheck disable=SC2016 # The inner shell's arguments.
    expect_no_harm unshare -rm sh -c 'mount -t tmpfs -o "$1" tmpfs "$2" || exit
        case $1 in size=*) cat /dev/zero 2>/dev/null >"$2/filler" ;; esac
        shift 2 && exec "$@"' sh "$1" "$2"
}

the_directory_is_mounted_read_only() {
    with_tmpfs ro "$PYARENA_DIR"
}

the_directory_is_full() {
    with_tmpfs size=64k "$PYARENA_DIR"
}

the_directory_has_no_inodes_left() {
    with_tmpfs nr_inodes=1 "$PYARENA_DIR"
}

there_is_no_proc() {
    with_tmpfs ro /proc
}

files_are_limited_in_size() {
    natively
    for blocks in 0 1 8 20 200 2000; do
        (ulimit -f $blocks && expect_no_harm)
    done
}

# shellcheck disable=SC3045 # dash and bash both have these.
address_space_is_limited_to_32_mib() {
    natively
    seq 20000 >numbers
    ulimit -v 32768
    expect_equal "$(transcript on_pyarena "$host" leave_777_blocks)" 'done
status 3'
    like_glibc "$host" every_size_is_aligned_and_usable
    like_glibc sort -r numbers
    # shellcheck disable=SC2016 # awk's own.
    like_glibc awk '{ seen[$1] = $1 } END { print length(seen) }' numbers
    like_glibc PYTHONMALLOC=malloc /usr/bin/python3 -c 'print(len({str(n) for n in range(30000)}))'
}

few_descriptors_are_allowed() {
    natively
    for count in 4 5; do
        expect_no_harm prlimit --nofile=$count
    done
}

# The segment's file could take the number of a closed stream, and a complaint would land in it.
the_standard_streams_are_closed() {
    natively
    on_pyarena PYARENA_SAMPLE=bad PYARENA_REPORT=stderr "$host" large_totals_are_exact <&- >&- 2>&-
}

check_each the_directory_is_missing the_directory_is_a_file_or_a_fifo \
    the_directory_refuses_new_files the_directory_is_mounted_read_only the_directory_is_full \
    the_directory_has_no_inodes_left there_is_no_proc files_are_limited_in_size \
    address_space_is_limited_to_32_mib few_descriptors_are_allowed the_standard_streams_are_closed
finish
