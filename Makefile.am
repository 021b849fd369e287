ACLOCAL_AMFLAGS = -I scripts/m4
AM_CPPFLAGS = -D_GNU_SOURCE -include config.h -I$(srcdir)/src -I$(srcdir)/src/include
AM_CFLAGS = -std=gnu11 $(WARNING_CFLAGS)
# Tests misuse memory on purpose, and their allocations must survive optimisation.
TEST_CFLAGS = -std=gnu11 -Wall -fno-builtin -pthread

bin_PROGRAMS =
noinst_PROGRAMS =
check_PROGRAMS =
lib_LTLIBRARIES =
noinst_LTLIBRARIES =
check_LTLIBRARIES =
TESTS =
CLEANFILES =
EXTRA_DIST = README.md docs

TEST_EXTENSIONS = .sh
SH_LOG_COMPILER = $(SHELL)
AM_TESTS_ENVIRONMENT = export top_srcdir='$(abs_top_srcdir)' top_builddir='$(abs_top_builddir)';

include src/local.mk
include preload/local.mk
include src/object/local.mk
include scripts/local.mk
include tests/core/local.mk
include tests/sites/core.mk
include tests/hosts/local.mk
include tests/object/local.mk
if TOOLS
include tools/arenatop/local.mk
include tools/bench/local.mk
include tests/viewer/local.mk
include tests/sites/local.mk
endif
