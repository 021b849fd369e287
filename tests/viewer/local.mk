# Each script runs the Python suite of the same name. fuzz.sh and report.sh are left to CI.
VIEWER_SUITES = \
    tests/viewer/account.sh \
    tests/viewer/budgets.sh \
    tests/viewer/containers.sh \
    tests/viewer/damage.sh \
    tests/viewer/differences.sh \
    tests/viewer/figures.sh \
    tests/viewer/fleet.sh \
    tests/viewer/guests.sh \
    tests/viewer/promises.sh \
    tests/viewer/recording.sh \
    tests/viewer/running.sh \
    tests/viewer/services.sh \
    tests/viewer/stored.sh \
    tests/viewer/view.sh
VIEWER_TESTS = $(VIEWER_SUITES) tests/viewer/layers.sh
TESTS += $(VIEWER_TESTS)
EXTRA_DIST += $(VIEWER_TESTS) $(VIEWER_SUITES:.sh=.py) \
    tests/viewer/alerts-test.yml \
    tests/viewer/browser.py \
    tests/viewer/format-1.json \
    tests/viewer/format-1.rec \
    tests/viewer/format-1.segment.gz \
    tests/viewer/format-2.json \
    tests/viewer/format-2.rec \
    tests/viewer/format-2.segment.gz \
    tests/viewer/fuzz.sh \
    tests/viewer/promised.txt \
    tests/viewer/report.py tests/viewer/report.sh \
    tests/viewer/suite.sh \
    tests/viewer/support.py

check_PROGRAMS += tests/viewer/job tests/viewer/puppet
tests_viewer_job_CXXFLAGS = -g -Wall -fno-builtin -pthread
tests_viewer_job_SOURCES = tests/viewer/job.cc
tests_viewer_puppet_CFLAGS = $(TEST_CFLAGS)
tests_viewer_puppet_SOURCES = tests/viewer/puppet.c

# Only compiled here, so that it keeps up with the code; fuzz.sh links it.
check_LTLIBRARIES += tests/viewer/libfuzz.la
tests_viewer_libfuzz_la_CPPFLAGS = $(arenatop_CPPFLAGS)
tests_viewer_libfuzz_la_SOURCES = tests/viewer/fuzz.c

check-viewer: all tests/viewer/job$(EXEEXT) tests/viewer/puppet$(EXEEXT) tests/hosts/host$(EXEEXT)
	$(MAKE) $(AM_MAKEFLAGS) check-TESTS TESTS='$(VIEWER_TESTS)' check_PROGRAMS= check_LTLIBRARIES=
