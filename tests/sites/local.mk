SITES_TESTS = \
    tests/sites/blame.sh \
    tests/sites/estimates.sh \
    tests/sites/growth.sh \
    tests/sites/mappings.sh \
    tests/sites/names.sh \
    tests/sites/python.sh \
    tests/sites/rankings.sh \
    tests/sites/stacks.sh
TESTS += $(SITES_TESTS)
EXTRA_DIST += $(SITES_TESTS) tests/sites/common.sh tests/sites/programs/named.cc \
    tests/sites/programs/plugin.c tests/sites/programs/frames.py \
    tests/sites/programs/owners.cc tests/sites/programs/owners.rs

check_PROGRAMS += tests/sites/lifetime
tests_sites_lifetime_SOURCES = tests/sites/programs/lifetime.c
tests_sites_lifetime_CFLAGS = $(TEST_CFLAGS)
tests_sites_lifetime_LDADD = src/libchecked.la

# The tests expect its lines, and must unwind it without frame pointers.
check_PROGRAMS += tests/sites/subject
tests_sites_subject_CFLAGS = $(C_HOST_FLAGS) -g -fomit-frame-pointer
tests_sites_subject_LDFLAGS = -Wl,--build-id
tests_sites_subject_LDADD = -lm
tests_sites_subject_SOURCES = $(HOST_SUPPORT) \
    tests/hosts/support/filter.c tests/hosts/support/filter.h \
    tests/sites/programs/frames.h \
    tests/sites/programs/hazards.c \
    tests/sites/programs/mappings.c \
    tests/sites/programs/odd_stacks.c \
    tests/sites/programs/planted.c \
    tests/sites/programs/site.h
