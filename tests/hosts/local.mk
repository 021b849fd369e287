# Host programs under a real LD_PRELOAD. harness.sh says how to vary them.
HOST_TESTS = \
    tests/hosts/cases.sh \
    tests/hosts/loading.sh \
    tests/hosts/neighbours.sh \
    tests/hosts/promises.sh \
    tests/hosts/real-programs.sh \
    tests/hosts/report.sh \
    tests/hosts/settings.sh \
    tests/hosts/telemetry.sh
BUILD_TESTS = tests/hosts/compilers.sh tests/hosts/install.sh
TESTS += $(HOST_TESTS) $(BUILD_TESTS)
EXTRA_DIST += $(HOST_TESTS) $(BUILD_TESTS) tests/hosts/harness.sh tests/hosts/programs/guest.cc \
    tests/hosts/promised-symbols.txt tests/hosts/promised-variables.txt

HOST_EXECUTABLES = tests/hosts/host tests/hosts/operators tests/hosts/replaced tests/hosts/own_malloc
HOST_PLUGINS = tests/hosts/plain.so tests/hosts/cxx.so tests/hosts/first.so tests/hosts/wrapper.so
check_PROGRAMS += $(HOST_EXECUTABLES) $(HOST_PLUGINS)

C_HOST_FLAGS = $(TEST_CFLAGS) -Wno-unknown-warning-option -Wno-use-after-free \
    -Wno-free-nonheap-object -Wno-unused-result
CXX_HOST_FLAGS = -std=gnu++17 -Wall -fno-builtin -fsized-deallocation -pthread
# Hosts find their plug-ins by RUNPATH, which a wrapper around dlopen would break.
HOST_LINK_FLAGS = -rdynamic -Wl,--enable-new-dtags,-rpath,'$$ORIGIN'
HOST_SUPPORT = \
    tests/hosts/support/blocks.c \
    tests/hosts/support/cases.c \
    tests/hosts/support/host.h \
    tests/hosts/support/old_glibc.h \
    tests/hosts/support/process.c

tests_hosts_host_CFLAGS = $(C_HOST_FLAGS)
tests_hosts_host_LDFLAGS = $(HOST_LINK_FLAGS)
tests_hosts_host_SOURCES = $(HOST_SUPPORT) \
    tests/hosts/support/aborts.c tests/hosts/support/aborts.h \
    tests/hosts/support/census.c tests/hosts/support/census.h \
    tests/hosts/support/filter.c tests/hosts/support/filter.h \
    tests/hosts/programs/contract.c \
    tests/hosts/programs/debug.c \
    tests/hosts/programs/forks.c \
    tests/hosts/programs/growth.c \
    tests/hosts/programs/introspection.c \
    tests/hosts/programs/large.c \
    tests/hosts/programs/leftovers.c \
    tests/hosts/programs/limits.c \
    tests/hosts/programs/misuse.c \
    tests/hosts/programs/plugins.c \
    tests/hosts/programs/sandboxes.c \
    tests/hosts/programs/segment.c \
    tests/hosts/programs/startup.c \
    tests/hosts/programs/threads.c

tests_hosts_operators_CFLAGS = $(C_HOST_FLAGS)
tests_hosts_operators_CXXFLAGS = $(CXX_HOST_FLAGS)
tests_hosts_operators_SOURCES = tests/hosts/programs/operators.cc $(HOST_SUPPORT)

tests_hosts_replaced_CFLAGS = $(C_HOST_FLAGS)
tests_hosts_replaced_CXXFLAGS = $(CXX_HOST_FLAGS)
tests_hosts_replaced_SOURCES = tests/hosts/programs/replaced.cc $(HOST_SUPPORT)

tests_hosts_own_malloc_CFLAGS = $(C_HOST_FLAGS)
tests_hosts_own_malloc_LDFLAGS = $(HOST_LINK_FLAGS)
tests_hosts_own_malloc_SOURCES = tests/hosts/programs/own_malloc.c

# Built as programs, since libtool would hide them in .libs and bind them its own way.
tests_hosts_plain_so_CFLAGS = $(C_HOST_FLAGS) -fPIC -fsemantic-interposition
tests_hosts_plain_so_LDFLAGS = -Wc,-shared
tests_hosts_plain_so_SOURCES = tests/hosts/plugins/plain.c

tests_hosts_cxx_so_CXXFLAGS = $(CXX_HOST_FLAGS) -fPIC
tests_hosts_cxx_so_LDFLAGS = -Wc,-shared
tests_hosts_cxx_so_SOURCES = tests/hosts/plugins/cxx.cc

tests_hosts_first_so_CFLAGS = $(C_HOST_FLAGS) -fPIC
tests_hosts_first_so_LDFLAGS = -Wc,-shared -Wl,-z,initfirst
tests_hosts_first_so_SOURCES = tests/hosts/plugins/first.c

tests_hosts_wrapper_so_CFLAGS = $(C_HOST_FLAGS) -fPIC
tests_hosts_wrapper_so_LDFLAGS = -Wc,-shared
tests_hosts_wrapper_so_SOURCES = tests/hosts/plugins/wrapper.c

.PHONY: check-hosts
check-hosts: $(lib_LTLIBRARIES) $(HOST_EXECUTABLES) $(HOST_PLUGINS)
	$(MAKE) $(AM_MAKEFLAGS) check-TESTS TESTS='$(HOST_TESTS)' check_PROGRAMS= check_LTLIBRARIES=

EXTRA_DIST += tests/hosts/long

.PHONY: check-long
check-long: all $(HOST_EXECUTABLES)
	$(MAKE) $(AM_MAKEFLAGS) check-TESTS TEST_SUITE_LOG=long.log \
	    TESTS='tests/hosts/long/servers.sh tests/hosts/long/pythons.sh' \
	    check_PROGRAMS= check_LTLIBRARIES=
