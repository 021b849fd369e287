#!/bin/sh
# make install into a staging directory, used from there, and make uninstall.
# shellcheck source=tests/hosts/harness.sh
. "${top_srcdir:?}/tests/hosts/harness.sh"
unset MAKEFLAGS MAKELEVEL MFLAGS
stage=$work/stage

configured() {
    # shellcheck disable=SC2016 # make's own syntax.
    make -s -C "$top_builddir" --eval 'print-%: ; @echo $($*)' "print-$1"
}

libdir=$stage$(configured libdir)
mandir=$stage$(configured mandir)

everything_is_installed() {
    make -s -C "$top_builddir" install DESTDIR="$stage"
    ls -L "$libdir/libpyarena.so" "$libdir/libpyarena-object.so" "$libdir/libpyarena-object.so.0" \
        "$libdir/pkgconfig/pyarena.pc" "$libdir/pkgconfig/pyarena-object.pc" \
        "$stage$(configured includedir)/pyarena/pyarena.h" \
        "$stage$(configured includedir)/pyarena/object.h" "$mandir/man7/pyarena.7"
    [ -n "$(configured bin_PROGRAMS)" ] || return 0
    ls "$stage$(configured bindir)/arenatop" "$mandir/man1/arenatop.1" \
        "$stage$(configured datadir)/bash-completion/completions/arenatop"
}

it_is_preloaded_by_its_bare_name() {
    readelf -d "$libdir/libpyarena.so" | grep -F 'soname: [libpyarena.so]'
    preload=libpyarena.so
    on_pyarena LD_LIBRARY_PATH="$libdir" "$host" ordinary_work
}

# With --as-needed, as Ubuntu links, and from a program that names none of its functions.
linking_makes_it_the_programs_malloc() {
    cat >linked.c <<'END'
#include <pyarena/pyarena.h>
#include <dlfcn.h>
#include <string.h>
int main(int argc, char **argv)
{
    size_t (*usable_size)(void *) = dlsym(RTLD_DEFAULT, "malloc_usable_size");

    return usable_size(strdup(argc > 1 ? argv[1] : "")) != 16;
}
END
    flags=$(PKG_CONFIG_PATH=$libdir/pkgconfig PKG_CONFIG_SYSROOT_DIR=$stage \
        pkg-config --cflags --libs pyarena)
    # shellcheck disable=SC2086 # A list of flags.
    cc -Wl,--as-needed -o linked linked.c $flags
    LD_LIBRARY_PATH=$libdir ./linked
}

the_installed_viewer_finds_the_installed_library() {
    [ -n "$(configured bin_PROGRAMS)" ] || skip "not supported here: arenatop is not built"
    "$stage$(configured bindir)/arenatop" run -- cat /proc/self/maps | grep -F "$libdir/libpyarena.so"
}

uninstall_leaves_no_file() {
    make -s -C "$top_builddir" uninstall DESTDIR="$stage"
    expect_equal "$(find "$stage" ! -type d -o -name pyarena)" ''
}

check_each everything_is_installed it_is_preloaded_by_its_bare_name \
    linking_makes_it_the_programs_malloc the_installed_viewer_finds_the_installed_library \
    uninstall_leaves_no_file
finish
