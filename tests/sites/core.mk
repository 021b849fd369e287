# The sampler's own suite, which needs no tool and runs with the core's under the sanitizers.
if HAVE_CHECK
check_PROGRAMS += tests/sites/sampler
TESTS += tests/sites/sampler
CORE_TESTS += tests/sites/sampler
tests_sites_sampler_SOURCES = tests/sites/sampler.c
tests_sites_sampler_CFLAGS = $(TEST_CFLAGS) $(CHECK_CFLAGS)
tests_sites_sampler_LDADD = src/libchecked.la $(CHECK_LIBS) -lm
endif
