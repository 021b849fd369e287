# The core defines none of libc's names, so tests can link it beside their own malloc.
noinst_LTLIBRARIES += src/libcore.la
CORE_CFLAGS = $(AM_CFLAGS) $(LIBRARY_CFLAGS) -fvisibility=hidden -fno-builtin-malloc \
    -fno-builtin-calloc -fno-builtin-realloc -fno-builtin-free
src_libcore_la_CPPFLAGS = $(AM_CPPFLAGS) $(UNWIND_CFLAGS)
src_libcore_la_CFLAGS = $(CORE_CFLAGS)
src_libcore_la_SOURCES = \
    src/os/clock.c src/os/clock.h \
    src/os/compiler.h \
    src/os/dynamic.c src/os/dynamic.h \
    src/os/file.c src/os/file.h \
    src/os/lock.c src/os/lock.h \
    src/os/memory.c src/os/memory.h \
    src/os/region.c src/os/region.h \
    src/os/syscall.c src/os/syscall.h \
    src/util/gate.c src/util/gate.h \
    src/util/list.h \
    src/util/misuse.c src/util/misuse.h \
    src/util/random.h \
    src/util/reserve.c src/util/reserve.h \
    src/util/settings.c src/util/settings.h \
    src/util/text.c src/util/text.h \
    src/telemetry/identity.c src/telemetry/identity.h \
    src/telemetry/layout.h \
    src/telemetry/leftovers.c src/telemetry/leftovers.h \
    src/telemetry/ring.c src/telemetry/ring.h \
    src/telemetry/segment.c src/telemetry/segment.h \
    src/telemetry/segment_file.c src/telemetry/segment_file.h \
    src/small/arena.c src/small/arena.h \
    src/small/bin.c src/small/bin.h \
    src/small/geometry.h \
    src/small/pool.c src/small/pool.h \
    src/small/queues.c src/small/queues.h \
    src/small/release.c src/small/release.h \
    src/small/shelf.c src/small/shelf.h \
    src/small/tables.c src/small/tables.h \
    src/small/watch.h \
    src/large/glibc.c src/large/glibc.h \
    src/large/huge.c src/large/huge.h \
    src/large/large_cache.c src/large/large_cache.h \
    src/large/tuning.c src/large/tuning.h \
    src/heap/account.c src/heap/account.h \
    src/heap/allocate.c src/heap/allocate.h \
    src/heap/balance.c src/heap/balance.h \
    src/heap/cache.c src/heap/cache.h \
    src/heap/countdown.h \
    src/heap/debug.c src/heap/debug.h \
    src/heap/front.c src/heap/front.h \
    src/heap/heap.c src/heap/heap.h \
    src/heap/inbox.c src/heap/inbox.h \
    src/heap/large_path.c src/heap/large_path.h \
    src/heap/lifecycle.c src/heap/lifecycle.h \
    src/heap/registry.c src/heap/registry.h \
    src/heap/report.c src/heap/report.h \
    src/heap/route.h \
    src/heap/serve.h \
    src/heap/small_path.c src/heap/small_path.h \
    src/heap/tick.c src/heap/tick.h

pkginclude_HEADERS = src/include/pyarena/pyarena.h

include src/sampler/local.mk
