# PA_ADD_FLAGS(VARIABLE, FLAGS): appends those of FLAGS that the C compiler accepts.
AC_DEFUN([PA_ADD_FLAGS], [
    pa_saved_cflags=$CFLAGS
    for pa_flag in m4_normalize([$2]); do
        AC_MSG_CHECKING([whether $CC accepts $pa_flag])
        CFLAGS="$pa_saved_cflags -Werror $pa_flag"
        AC_COMPILE_IFELSE([AC_LANG_SOURCE([extern int probe;])],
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
