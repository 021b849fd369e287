# Each script runs the Python suite of the same name. fuzz.sh is left to CI.
VIEWER_SUITES = \
    tests/viewer/containers.sh \
    tests/viewer/damage.sh \
    tests/viewer/figures.sh \
    tests/viewer/fleet.sh \
    tests/viewer/guests.sh \
    tests/viewer/promises.sh \
    tests/viewer/recording.sh \
    tests/viewer/running.sh \
    tests/viewer/stored.sh \
    tests/viewer/view.sh
VIEWER_TESTS = $(VIEWER_SUITES) tests/viewer/layers.sh
TESTS += $(VIEWER_TESTS)
EXTRA_DIST += $(VIEWER_TESTS) $(VIEWER_SUITES:.sh=.py) \
    tests/viewer/alerts-test.yml \
    tests/viewer/format-1.json \
    tests/viewer/format-1.rec \
    tests/viewer/format-1.segment.gz \
    tests/viewer/fuzz.sh \
    tests/viewer/promised.txt \
    tests/viewer/suite.sh \
    tests/viewer/support.py

check_PROGRAMS += tests/viewer/puppet
tests_viewer_puppet_CFLAGS = $(TEST_CFLAGS)
tests_viewer_puppet_SOURCES = tests/viewer/puppet.c

# Only compiled here, so that it keeps up with the code; fuzz.sh links it.
check_LTLIBRARIES += tests/viewer/libfuzz.la
tests_viewer_libfuzz_la_CPPFLAGS = $(arenatop_CPPFLAGS)
tests_viewer_libfuzz_la_SOURCES = tests/viewer/fuzz.c

check-viewer: all tests/viewer/puppet$(EXEEXT) tests/hosts/host$(EXEEXT)
	$(MAKE) $(AM_MAKEFLAGS) check-TESTS TESTS='$(VIEWER_TESTS)' check_PROGRAMS= check_LTLIBRARIES=
