# The core defines none of libc's names, so tests can link it beside their own malloc.
noinst_LTLIBRARIES += src/libcore.la
CORE_CFLAGS = $(AM_CFLAGS) $(LIBRARY_CFLAGS) -fvisibility=hidden -fno-builtin-malloc \
    -fno-builtin-calloc -fno-builtin-realloc -fno-builtin-free -U_FORTIFY_SOURCE
src_libcore_la_CPPFLAGS = $(AM_CPPFLAGS) $(UNWIND_CFLAGS)
src_libcore_la_CFLAGS = $(CORE_CFLAGS)
src_libcore_la_SOURCES = \
    src/os/clock.c src/os/clock.h \
    src/os/compiler.h \
    src/os/dynamic.c src/os/dynamic.h \
    src/os/file.c src/os/file.h \
    src/os/loader.c src/os/loader.h \
    src/os/lock.c src/os/lock.h \
    src/os/memory.c src/os/memory.h \
    src/os/readable.h \
    src/os/region.c src/os/region.h \
    src/os/syscall.c src/os/syscall.h \
    src/util/bounds.c src/util/bounds.h \
    src/util/list.h \
    src/util/misuse.c src/util/misuse.h \
    src/util/random.h \
    src/util/seal.c src/util/seal.h \
    src/util/settings.c src/util/settings.h \
    src/util/text.c src/util/text.h \
    src/telemetry/allowance.c src/telemetry/allowance.h \
    src/telemetry/identity.c src/telemetry/identity.h \
    src/telemetry/layout.h \
    src/telemetry/leftovers.c src/telemetry/leftovers.h \
    src/telemetry/ring.c src/telemetry/ring.h \
    src/telemetry/segment.c src/telemetry/segment.h \
    src/telemetry/segment_file.c src/telemetry/segment_file.h \
    src/small/arena.c src/small/arena.h \
    src/small/bin.c src/small/bin.h \
    src/small/geometry.h \
    src/small/pages.c src/small/pages.h \
    src/small/pool.c src/small/pool.h \
    src/small/queues.c src/small/queues.h \
    src/small/release.c src/small/release.h \
    src/small/stash.c src/small/stash.h \
    src/small/tables.c src/small/tables.h \
    src/small/thinning.c src/small/thinning.h \
    src/small/watch.h \
    src/large/ahead.c src/large/ahead.h \
    src/large/glibc.c src/large/glibc.h \
    src/large/ledger.c src/large/ledger.h \
    src/large/mappings.c src/large/mappings.h \
    src/large/sweep.c src/large/sweep.h \
    src/large/tops.c src/large/tops.h \
    src/large/tuning.c src/large/tuning.h \
    src/policy/growth.c src/policy/growth.h \
    src/policy/limits.h \
    src/policy/policy.c src/policy/policy.h \
    src/policy/purge.c src/policy/purge.h \
    src/policy/reserve.c src/policy/reserve.h \
    src/cache/cache.c src/cache/cache.h \
    src/cache/classes.h \
    src/cache/transfer.c src/cache/transfer.h \
    src/thread/heap.c src/thread/heap.h \
    src/thread/inherit.c src/thread/inherit.h \
    src/thread/registry.c src/thread/registry.h \
    src/report/account.c src/report/account.h \
    src/report/peak.c src/report/peak.h \
    src/report/report.c src/report/report.h \
    src/heap/allocate.c src/heap/allocate.h \
    src/heap/debug.c src/heap/debug.h \
    src/heap/lifecycle.c src/heap/lifecycle.h \
    src/heap/route.c src/heap/route.h \
    src/heap/tick.c src/heap/tick.h \
    src/heap/trim.c src/heap/trim.h

pkginclude_HEADERS = src/include/pyarena/pyarena.h

include src/sampler/local.mk

# The same code with its assertions on, for the tests.
check_LTLIBRARIES += src/libchecked.la
CHECKED_CPPFLAGS = $(AM_CPPFLAGS) -DPA_ASSERTIONS
src_libchecked_la_CPPFLAGS = $(CHECKED_CPPFLAGS) $(UNWIND_CFLAGS)
src_libchecked_la_CFLAGS = $(CORE_CFLAGS)
src_libchecked_la_LDFLAGS = -static
src_libchecked_la_SOURCES = $(src_libcore_la_SOURCES)
