OBJECT_NODES = tests/object/node.c tests/object/node.h

if HAVE_CHECK
CORE_TESTS += tests/object/suites
TESTS += tests/object/suites
check_PROGRAMS += tests/object/suites
tests_object_suites_CFLAGS = $(TEST_CFLAGS) $(CHECK_CFLAGS)
tests_object_suites_LDADD = src/object/liblayer.la $(CHECK_LIBS)
tests_object_suites_LDFLAGS = -Wl,-u,pa_watch_forks
tests_object_suites_SOURCES = $(OBJECT_NODES) \
    tests/object/counts.c \
    tests/object/cycles.c \
    tests/object/fork.c \
    tests/object/generations.c \
    tests/object/lock.c \
    tests/object/misuse.c \
    tests/object/promised-types.c \
    tests/object/runner.h \
    tests/object/stand_in.c tests/object/stand_in.h \
    tests/object/suites.c tests/object/suites.h \
    tests/object/threads.h

TESTS += tests/object/arenas.sh
check_PROGRAMS += tests/object/arenas
tests_object_arenas_CFLAGS = $(TEST_CFLAGS) $(CHECK_CFLAGS)
tests_object_arenas_LDADD = libpyarena-object.la $(CHECK_LIBS)
tests_object_arenas_LDFLAGS = -no-install -rdynamic
tests_object_arenas_SOURCES = $(OBJECT_NODES) \
    tests/object/arenas.c \
    tests/object/runner.h \
    tests/object/segment.c tests/object/segment.h
endif

TESTS += tests/object/differential.sh tests/object/installed.sh
check_PROGRAMS += tests/object/replay
tests_object_replay_CFLAGS = $(TEST_CFLAGS)
tests_object_replay_LDADD = libpyarena-object.la
tests_object_replay_LDFLAGS = -no-install
tests_object_replay_SOURCES = $(OBJECT_NODES) tests/object/replay.c

EXTRA_DIST += \
    tests/object/arenas.sh \
    tests/object/common.sh \
    tests/object/differential.py tests/object/differential.sh \
    tests/object/installed.sh \
    tests/object/promised-symbols.txt
