check_PROGRAMS += tests/compare/subject tests/compare/subject-static tests/compare/subject-own-malloc
TESTS += tests/compare/compare.sh
EXTRA_DIST += tests/compare/compare.sh

tests_compare_subject_SOURCES = tests/compare/subject.c
tests_compare_subject_CFLAGS = $(TEST_CFLAGS)

tests_compare_subject_static_SOURCES = tests/compare/subject.c
tests_compare_subject_static_CFLAGS = $(TEST_CFLAGS)
tests_compare_subject_static_LDFLAGS = -all-static

tests_compare_subject_own_malloc_SOURCES = tests/compare/subject.c tests/compare/own_malloc.c
tests_compare_subject_own_malloc_CFLAGS = $(TEST_CFLAGS)

if HAVE_CHECK
check_PROGRAMS += tests/compare/statistics
TESTS += tests/compare/statistics
tests_compare_statistics_SOURCES = tests/compare/statistics.c tools/arenatop/compare/sample.c \
    tools/arenatop/base/buffer.c tools/arenatop/base/message.c tools/arenatop/base/text.c
tests_compare_statistics_CPPFLAGS = $(AM_CPPFLAGS) -I$(srcdir)/tools/arenatop
tests_compare_statistics_CFLAGS = $(TEST_CFLAGS) $(CHECK_CFLAGS)
tests_compare_statistics_LDADD = $(CHECK_LIBS) -lm
endif
