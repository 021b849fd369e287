AC_PREREQ([2.69])
AC_INIT([pyarena], [0.1.0])
AC_CONFIG_SRCDIR([src/telemetry/layout.h])
AC_CONFIG_AUX_DIR([scripts/build-aux])
AC_CONFIG_MACRO_DIRS([scripts/m4])
AC_CONFIG_HEADERS([config.h])
AC_CANONICAL_HOST
AM_INIT_AUTOMAKE([1.14 foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_PROG_CXX
AM_PROG_AR
LT_INIT([disable-static])
PKG_PROG_PKG_CONFIG

AS_CASE([$host], [x86_64-*linux-gnu | aarch64-*linux-gnu], [],
    [AC_MSG_ERROR([pyarena needs Linux with glibc, on x86-64 or aarch64; this is $host])])
AC_CHECK_FUNC([renameat2], [], [AC_MSG_ERROR([pyarena needs glibc 2.28 or later])])

dnl Before 2.34, glibc is several libraries. The preloaded one needs these two loaded, but finds
dnl their functions itself, so the linker must not drop them.
AC_ARG_ENABLE([portable],
    [AS_HELP_STRING([--enable-portable], [make a libpyarena.so that works on glibc 2.28 too])])
AC_CHECK_FUNC([dlmopen], [], [enable_portable=yes LIBS="$LIBS -lpthread -ldl"])
AS_IF([test "$enable_portable" = yes],
    [SPLIT_LIBC=-Wl,--push-state,--no-as-needed,-l:libpthread.so.0,--pop-state])
AC_SUBST([SPLIT_LIBC])

AC_ARG_WITH([geometry],
    [AS_HELP_STRING([--with-geometry=default|classic],
        [16 KiB pools in 1 MiB arenas, or pymalloc's original 4 KiB pools in 256 KiB arenas])],
    [], [with_geometry=default])
AS_CASE([$with_geometry], [default], [pool_shift=14], [classic], [pool_shift=12],
    [AC_MSG_ERROR([--with-geometry takes default or classic, not '$with_geometry'])])
AC_DEFINE_UNQUOTED([PA_POOL_SHIFT], [$pool_shift], [The base-2 logarithm of the pool size.])

AC_ARG_ENABLE([werror],
    [AS_HELP_STRING([--enable-werror], [treat the compiler's warnings as errors])])
PA_ADD_FLAGS([WARNING_CFLAGS], [-Wall -Wextra -Wshadow -Wconversion -Wstrict-prototypes
    -Wmissing-prototypes -Wold-style-definition -Wcast-qual -Wwrite-strings -Wformat=2 -Wundef
    -Wvla -Wimplicit-fallthrough])
AS_IF([test "$enable_werror" = yes], [WARNING_CFLAGS="$WARNING_CFLAGS -Werror"])

PA_ADD_FLAGS([LIBRARY_CFLAGS], [-fno-semantic-interposition -fno-plt -fdata-sections])
dnl Small variables then share a few pages, apart from the tables, and a forked child copies fewer.
PA_ADD_FLAGS([PACK_VARIABLES], [-Wl,--sort-section=alignment])

dnl Only the headers: the library is loaded at run time.
AC_ARG_WITH([libunwind],
    [AS_HELP_STRING([--without-libunwind], [sample callers only, never whole stacks])],
    [], [with_libunwind=check])
PA_CHECK_LIBUNWIND

AC_ARG_WITH([d3],
    [AS_HELP_STRING([--with-d3=FILE], [the d3.min.js, of version 3, that reports embed])],
    [], [with_d3=check])

AC_ARG_ENABLE([tools],
    [AS_HELP_STRING([--disable-tools], [build the library alone, without arenatop])],
    [], [enable_tools=yes])
AM_CONDITIONAL([TOOLS], [test "$enable_tools" = yes])
AS_IF([test "$enable_tools" = yes], [
    PA_NEED_MODULE([NCURSES], [ncursesw], [libncurses-dev])
    PA_NEED_MODULE([JSON], [json-c], [libjson-c-dev])
    PA_NEED_MODULE([HTTP], [libmicrohttpd], [libmicrohttpd-dev])
    PA_NEED_MODULE([ZLIB], [zlib], [zlib1g-dev])
    PA_NEED_MODULE([DW], [libdw], [libdw-dev])
    PA_NEED_MODULE([ELF], [libelf], [libelf-dev])
    PA_NEED_MODULE([PROTOBUF], [libprotobuf-c], [libprotobuf-c-dev])
    PA_NEED_PROGRAM([PROTOC_C], [protoc-c], [protobuf-c-compiler])
    PA_NEED_DEMANGLER
    PA_FIND_D3
])
PA_REPORT_MISSING

PKG_CHECK_MODULES([CHECK], [check], [have_check=yes], [have_check=no])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT

AS_IF([test "$have_libunwind" = no && test "$with_libunwind" = check],
    [AC_MSG_WARN([libunwind's headers were not found (Debian: libunwind-dev), so this build
samples callers only, whatever PYARENA_STACKS says])])
