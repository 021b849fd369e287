lib_LTLIBRARIES += libpyarena.la
libpyarena_la_CFLAGS = $(CORE_CFLAGS) -fno-builtin -fsemantic-interposition
libpyarena_la_LIBADD = src/libcore.la
libpyarena_la_LDFLAGS = -avoid-version -Wl,--version-script=$(srcdir)/preload/exports.map \
    -Wl,-z,initfirst,-z,nodelete,-z,now,-z,relro $(PACK_VARIABLES) $(SPLIT_LIBC)
EXTRA_libpyarena_la_DEPENDENCIES = preload/exports.map
libpyarena_la_SOURCES = \
    preload/deepbind.c preload/deepbind.h \
    preload/exit.c preload/exit.h \
    preload/export.h \
    preload/imports.c preload/imports.h \
    preload/introspection.c \
    preload/libc.c preload/libc.h \
    preload/malloc.c \
    preload/mmap.c \
    preload/operators.c preload/operators.h \
    preload/sandbox.c \
    preload/start.c \
    preload/symbols.c preload/symbols.h

dist_man7_MANS = docs/pyarena.7

pkgconfigdir = $(libdir)/pkgconfig
pkgconfig_DATA = pyarena.pc
CLEANFILES += pyarena.pc
EXTRA_DIST += preload/exports.map preload/pyarena.pc.in

pyarena.pc: preload/pyarena.pc.in Makefile
	$(AM_V_GEN)sed -e 's|@libdir[@]|$(libdir)|' -e 's|@includedir[@]|$(includedir)|' \
	    -e 's|@VERSION[@]|$(VERSION)|' $(srcdir)/preload/pyarena.pc.in >$@
