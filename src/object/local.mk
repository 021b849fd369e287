# The object layer without libpyarena, so that tests can put it over a sanitizer's malloc.
noinst_LTLIBRARIES += src/object/liblayer.la
src_object_liblayer_la_CFLAGS = $(AM_CFLAGS) $(LIBRARY_CFLAGS) -pthread
src_object_liblayer_la_SOURCES = \
    src/object/callbacks.c src/object/callbacks.h \
    src/object/collect.c src/object/collect.h \
    src/object/control.c \
    src/object/count.c \
    src/object/create.c \
    src/object/fatal.c src/object/fatal.h \
    src/object/fork.c \
    src/object/generations.c src/object/generations.h \
    src/object/global_lock.c src/object/global_lock.h \
    src/object/link.h \
    src/object/private.h \
    src/object/publish.c src/object/publish.h \
    src/object/sift.c src/object/sift.h \
    src/object/state.h

pkginclude_HEADERS += src/include/pyarena/object.h
EXTRA_DIST += src/object/exports.map src/object/pyarena-object.pc.in

libpyarena_la_SOURCES += preload/collector.c

lib_LTLIBRARIES += libpyarena-object.la
libpyarena_object_la_SOURCES =
# Given libpyarena.la itself, libtool would relink at every install, moving this library out of the
# way of whatever is running from the build tree meanwhile.
libpyarena_object_la_LIBADD = src/object/liblayer.la
EXTRA_libpyarena_object_la_DEPENDENCIES = libpyarena.la src/object/exports.map
# Programs name this library alone, so their run paths do not lead to libpyarena: $ORIGIN does.
libpyarena_object_la_LDFLAGS = -version-info 0:0:0 -pthread -Wl,.libs/libpyarena.so \
    -Wl,--version-script=$(srcdir)/src/object/exports.map \
    -Wl,-z,defs,-z,nodelete,-z,now,-z,relro,-Bsymbolic-functions \
    -Wl,--enable-new-dtags,-rpath,'$$ORIGIN'

pkgconfig_DATA += pyarena-object.pc
CLEANFILES += pyarena-object.pc

pyarena-object.pc: src/object/pyarena-object.pc.in Makefile
	$(AM_V_GEN)sed -e 's|@libdir[@]|$(libdir)|' -e 's|@includedir[@]|$(includedir)|' \
	    -e 's|@VERSION[@]|$(VERSION)|' $(srcdir)/src/object/pyarena-object.pc.in >$@

noinst_PROGRAMS += tools/bench/objects
tools_bench_objects_SOURCES = tools/bench/objects.c
tools_bench_objects_LDADD = libpyarena-object.la
tools_bench_objects_LDFLAGS = -no-install
EXTRA_DIST += tools/bench/objects.py
