# PA_ADD_FLAGS(VARIABLE, FLAGS): appends those of FLAGS that the C compiler accepts.
AC_DEFUN([PA_ADD_FLAGS], [
    pa_saved_cflags=$CFLAGS
    for pa_flag in m4_normalize([$2]); do
        AC_MSG_CHECKING([whether $CC accepts $pa_flag])
        CFLAGS="$pa_saved_cflags -Werror $pa_flag"
        AC_LINK_IFELSE([AC_LANG_SOURCE([int main(void) { return 0; }])],
            [$1="$$1 $pa_flag"; AC_MSG_RESULT([yes])], [AC_MSG_RESULT([no])])
    done
    CFLAGS=$pa_saved_cflags
    AC_SUBST([$1])
])

# PA_NEED_MODULE(PREFIX, PKG-CONFIG-MODULE, DEBIAN-PACKAGE): notes a missing module and goes on, so
# that one run of configure names them all.
AC_DEFUN([PA_NEED_MODULE], [
    PKG_CHECK_MODULES([$1], [$2], [], [pa_missing="$pa_missing $2 (Debian: $3),"])
])

AC_DEFUN([PA_REPORT_MISSING], [
    AS_IF([test -n "$pa_missing"], [AC_MSG_ERROR([arenatop needs${pa_missing%,}.
Install what is missing, or pass --disable-tools to build the library alone.])])
])

# PA_NEED_PROGRAM(VARIABLE, PROGRAM, DEBIAN-PACKAGE): like PA_NEED_MODULE.
AC_DEFUN([PA_NEED_PROGRAM], [
    AC_ARG_VAR([$1], [the $2 command])
    AC_CHECK_PROGS([$1], [$2])
    AS_IF([test -z "$$1"], [pa_missing="$pa_missing $2 (Debian: $3),"])
])

# libiberty has no pkg-config file, and distributions disagree on where its headers go.
AC_DEFUN([PA_NEED_DEMANGLER], [
    AC_CHECK_HEADERS([libiberty/demangle.h demangle.h], [pa_demangler=yes; break])
    AC_CHECK_LIB([iberty], [cplus_demangle], [DEMANGLE_LIBS=-liberty], [pa_demangler=no])
    AS_IF([test "$pa_demangler" != yes],
        [pa_missing="$pa_missing libiberty (Debian: libiberty-dev),"])
    AC_SUBST([DEMANGLE_LIBS])
])

# Sets have_libunwind. LLVM has a libunwind.h too, without the remote interface; and pkg-config
# may answer for the build machine when cross-compiling, so the compiler has the last word.
AC_DEFUN([PA_CHECK_LIBUNWIND], [
    have_libunwind=no
    AS_IF([test "$with_libunwind" != no], [
        PKG_CHECK_MODULES([UNWIND], [libunwind-generic], [], [UNWIND_CFLAGS=])
        pa_saved_cppflags=$CPPFLAGS
        CPPFLAGS="$CPPFLAGS $UNWIND_CFLAGS"
        AC_CHECK_DECL([UNW_INFO_FORMAT_REMOTE_TABLE], [have_libunwind=yes], [UNWIND_CFLAGS=],
            [[#include <libunwind.h>]])
        CPPFLAGS=$pa_saved_cppflags
    ])
    AS_IF([test "$have_libunwind" = yes],
        [AC_DEFINE([HAVE_LIBUNWIND], [1], [Define to 1 if libunwind's headers are there.])],
        [test "$with_libunwind" = yes],
        [AC_MSG_ERROR([--with-libunwind needs libunwind's headers (Debian: libunwind-dev)])])
])

# Only reports need D3, so a build goes on without it unless the user has named a file.
AC_DEFUN([PA_FIND_D3], [
    pa_d3=/usr/share/javascript/d3/d3.min.js
    AS_CASE([$with_d3], [no], [pa_d3=], [yes | check], [], [pa_d3=$with_d3])
    AS_IF([test -n "$pa_d3" && grep -qsE 'version: ?"3[[.]]' "$pa_d3"],
        [pa_d3=$(realpath "$pa_d3")
         AC_DEFINE_UNQUOTED([ARENATOP_D3], ["$pa_d3"], [The script that reports embed.])],
        [test "$with_d3" = check],
        [AC_MSG_WARN([D3 was not found (Debian: libjs-d3), so arenatop will write no reports])],
        [test "$with_d3" != no],
        [AC_MSG_ERROR([$pa_d3 is not version 3 of D3 (Debian: libjs-d3)])])
])
