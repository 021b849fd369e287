#!/bin/sh
# Python's frames, against its own tracebacks. SITES_PYTHONS lists other interpreters to try.
# shellcheck source=tests/sites/common.sh
. "${top_srcdir:?}/tests/sites/common.sh"

script=$sources/frames.py

has_module() {
    "$1" -c "import $2" 2>/dev/null || skip "not supported here: $1 lacks $2"
}

# agrees PYTHON CASE [NAME=VALUE...]
agrees() {
    python=$1 case=$2
    shift 2
    on_pyarena "$@" "$python" -B "$script" "$case"
    rank --group stack
    jq --slurpfile wanted wanted.json '. as $rows | $wanted[0] | to_entries | map(.key as $size | {
        wanted: .value,
        got: $rows | map(select(.live_bytes / 1048576 | floor | tostring == $size) | .frames |
            map(select(.language == "python") | [.function, .file, .line])) | first
    } | select(.wanted != .got))' sites.json >differences
    expect_equal "$(jq -c . differences)" '[]'
    [ "$(jq length wanted.json)" -gt 0 ]
}

# In order with the native frames: qsort lies between the callback and its caller.
places() {
    need_libunwind
    agrees "$1" places PYARENA_STACKS=64
    holds 'map(.frames | map(.function | select(test("compare$|through_c$|qsort")))) |
        any(length > 2 and (.[0] | test("compare$")) and (.[1] | test("qsort")) and .[-1] == "through_c")'
    holds 'map(select(.kind == "malloc" and .live_bytes >= 33554432)) | all(.blame.function == "probe")'
}

without_libunwind() {
    echo 'not a library' >"libunwind-$(uname -m).so.8"
    agrees "$1" places LD_LIBRARY_PATH="$PWD"
}

finalizing() {
    for _ in 1 2 3 4 5; do
        on_pyarena PYARENA_SAMPLE=4K "$1" -B "$script" finalizing
    done
}

in_module() {
    has_module "$1" "$2"
    agrees "$1" "$3" PYARENA_SAMPLE=2K
}

leaks_are_blamed_on_their_lines() {
    has_module "$1" numpy
    cat >leak.py <<'END'
import json, os, numpy
def words():
    return [json.loads('"%0300d"' % i) for i in range(100000)]
def arrays():
    return [numpy.ones(4096) for _ in range(1000)]
kept = words(), arrays()
os._exit(0)
END
    for allocator in malloc default; do
        on_pyarena PYTHONMALLOC=$allocator "$1" leak.py
        rank --group code
        holds '.[:2] | map(.blame | "\(.file | sub(".*/"; "")):\(.line)") | sort == ["leak.py:3", "leak.py:5"]'
    done
    says 'words \(leak.py:3\);' "$arenatop" export "$(segment)" --format folded -o -
    need go
    "$arenatop" export "$(segment)" -o heap.pb.gz
    says '<module> .*leak.py:6' env HOME="$PWD" go tool pprof -symbolize=none -top -cum -lines heap.pb.gz
}

callers_alone_leave_python_out() {
    on_pyarena PYARENA_STACKS=1 "$1" -B "$script" places
    rank
    holds 'length > 0 and all(.frames[].language == "native")'
}

an_unknown_version_gets_a_remark() {
    need cc
    cat >future.c <<'END'
#include <stdlib.h>
#include <unistd.h>
const unsigned long Py_Version = 0x032a00f0;
void *PyGILState_GetThisThreadState(void) { abort(); }
int main(void) { _exit(malloc(1 << 26) == NULL); }
END
    cc -fno-builtin -rdynamic future.c -o future
    on_pyarena ./future
    says 'Python is unknown to pyarena' "$arenatop" sites "$(segment)"
}

a_library_that_is_loaded_later() {
    need cc
    shared=$("$1" -c 'import sysconfig; print("/".join(sysconfig.get_config_vars("LIBDIR", "INSTSONAME")))')
    case $shared in *.so*) [ -e "$shared" ] ;; *) false ;; esac || skip "not supported here: $1 has no shared library"
    cat >embed.c <<'END'
#include <dlfcn.h>
#include <unistd.h>
int main(int argc, char **argv)
{
    void *python = dlopen(argv[1], RTLD_NOW);
    ((void (*)(void))dlsym(python, "Py_Initialize"))();
    _exit(((int (*)(const char *))dlsym(python, "PyRun_SimpleString"))(
        "exec(compile('def f():\\n  return bytes(1 << 26)\\nkept = f()', 'late.py', 'exec'))"));
}
END
    cc embed.c -o embed -ldl
    on_pyarena PYTHONHOME="${1%/bin/*}" ./embed "$shared"
    rank
    holds '.[0].blame == {function: "f", file: "late.py", line: 2}'
}

for python in ${SITES_PYTHONS:-/usr/bin/python3}; do
    for case in places without_libunwind finalizing a_library_that_is_loaded_later; do
        check "$python: $case" "$case" "$python"
    done
    check "$python: a child keeps the names" agrees "$python" forked
    check "$python: greenlets" in_module "$python" greenlet greenlets
    check "$python: a subinterpreter" in_module "$python" _testcapi subinterpreter
done
for case in leaks_are_blamed_on_their_lines callers_alone_leave_python_out an_unknown_version_gets_a_remark; do
    check "$case" "$case" /usr/bin/python3
done
finish
