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
