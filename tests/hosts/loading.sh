#!/bin/sh
# The ways that the library comes into a process, and the company that it finds there.
# shellcheck source=tests/hosts/harness.sh
. "${top_srcdir:?}/tests/hosts/harness.sh"

another_preload_allocates_in_its_wrappers() {
    cp "$hosts/wrapper.so" "$hosts/first.so" .
    for preload in "$library:$PWD/wrapper.so" "$PWD/wrapper.so:$library" \
        "$library:$PWD/wrapper.so:$PWD/first.so"; do
        on_pyarena "$host" ordinary_work
    done
}

the_library_is_preloaded_twice() {
    cp "$library" copy.so
    preload=$library:$PWD/copy.so
    on_pyarena "$host" ordinary_work
    on_pyarena "$host" a_deep_bound_plugin_trades_blocks
    on_pyarena "$host" large_totals_are_exact
    on_pyarena "$hosts/operators" failure_runs_the_new_handler_then_throws
}

the_library_is_loaded_and_closed() {
    on_glibc "$host" the_library_is_loaded_and_closed
}

the_program_has_its_own_malloc() {
    expect_equal "$(on_pyarena "$hosts/own_malloc")" "pyarena is loaded
libc is intact
operator new uses the program's malloc"
}

deep_binding_support_has_an_off_switch() {
    on_pyarena PYARENA_DEEPBIND=off "$host" libcs_symbols_are_untouched
    ! on_pyarena "$host" libcs_symbols_are_untouched || fail "libc is untouched by default"
}

the_dynamic_loader_is_run_by_hand() {
    natively
    loader=$(readelf -l "$host" | sed -n 's/.*interpreter: \(.*\)]/\1/p')
    HOST_ALLOCATOR=pyarena "$loader" --preload "$library" "$host" ordinary_work
}

the_environment_is_empty() {
    natively
    env -i LD_PRELOAD="$library" HOST_ALLOCATOR=pyarena "$host" ordinary_work
}

# A program that is not position-independent gives malloc an address of its own, in its PLT.
a_fixed_address_program_takes_mallocs_address() {
    natively
    cat >fixed.c <<'END'
#include <dlfcn.h>
#include <malloc.h>
#include <string.h>
void *(*volatile allocate)(size_t);
void (*volatile release)(void *);
int main(int argc, char **argv)
{
    void (*work)(void) = dlsym(dlopen(argv[1], RTLD_NOW | RTLD_DEEPBIND), "plugin_work");

    allocate = malloc;
    release = free;
    work();
    release(strdup("x"));
    return malloc_usable_size(allocate(1)) != 16;
}
END
    cc -fno-pie -no-pie -o fixed fixed.c -ldl
    on_pyarena ./fixed "$hosts/plain.so"
}

# It is linked, since the loader keeps preloads from such a program.
a_set_uid_program_ignores_the_settings() {
    natively
    [ "$(id -u)" -eq 0 ] || skip "making a set-uid program is not permitted here"
    cat >raised.c <<'END'
#include <malloc.h>
#include <stdio.h>
#include <sys/auxv.h>
int main(void)
{
    printf("secure %lu, usable %zu\n", getauxval(AT_SECURE), malloc_usable_size(malloc(1)));
}
END
    cc -o raised raised.c -L"$work" -lpyarena -Wl,-rpath,"$work"
    chmod 777 .
    chown 65534 raised
    chmod 4700 raised
    output=$(PYARENA_DEBUG=1 PYARENA_REPORT=report PYARENA_SAMPLE=bad ./raised 2>&1)
    case $output in *'secure 0'*) skip "set-uid programs are not permitted here" ;; esac
    expect_equal "$output" "secure 1, usable 16"
    [ ! -e report ]
}

check_each another_preload_allocates_in_its_wrappers the_library_is_preloaded_twice \
    the_library_is_loaded_and_closed the_program_has_its_own_malloc \
    deep_binding_support_has_an_off_switch the_dynamic_loader_is_run_by_hand \
    the_environment_is_empty a_fixed_address_program_takes_mallocs_address \
    a_set_uid_program_ignores_the_settings
finish
