# The suites that need no LD_PRELOAD, and so can run under a sanitizer: `make check-core`.
CORE_TESTS =

if HAVE_CHECK
CORE_TESTS += tests/core/suites
TESTS += tests/core/suites
check_PROGRAMS += tests/core/suites
endif
tests_core_suites_CPPFLAGS = $(CHECKED_CPPFLAGS)
tests_core_suites_CFLAGS = $(TEST_CFLAGS) $(CHECK_CFLAGS)
tests_core_suites_LDFLAGS = -Wl,--wrap=pa_syscall
tests_core_suites_LDADD = src/libchecked.la $(CHECK_LIBS)
tests_core_suites_SOURCES = \
    tests/core/glibc.c \
    tests/core/harness.c tests/core/harness.h \
    tests/core/invariants.c tests/core/cache_invariants.c \
    tests/core/model.c \
    tests/core/test_arenas.c \
    tests/core/test_cache.c \
    tests/core/test_fork.c \
    tests/core/test_growth.c \
    tests/core/test_large.c \
    tests/core/test_misuse.c \
    tests/core/test_pages.c \
    tests/core/test_policy.c \
    tests/core/test_pools.c \
    tests/core/test_random.c \
    tests/core/test_settings.c \
    tests/core/test_telemetry.c \
    tests/core/test_threads.c \
    tests/core/test_transfer.c

TESTS += tests/core/layers.sh
EXTRA_DIST += tests/core/layers.sh

check-core: $(CORE_TESTS)
	$(MAKE) $(AM_MAKEFLAGS) check-TESTS TESTS='$(CORE_TESTS)' check_PROGRAMS= check_LTLIBRARIES=
.PHONY: check-core
