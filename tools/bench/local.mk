noinst_PROGRAMS += tools/bench/loads tools/bench/memory tools/bench/bloat tools/bench/containers \
    tools/bench/relay

# The compiler must not pair up and remove the calls that are being measured.
BENCH_FLAGS = -fno-builtin -pthread
bench_support = tools/bench/support.c tools/bench/support.h

tools_bench_loads_SOURCES = tools/bench/loads.c tools/bench/loads.h tools/bench/one_thread.c \
    tools/bench/threads.c tools/bench/swings.c tools/bench/processes.c $(bench_support)
tools_bench_loads_CFLAGS = $(AM_CFLAGS) $(BENCH_FLAGS)

tools_bench_memory_SOURCES = tools/bench/memory.c $(bench_support)
tools_bench_memory_CFLAGS = $(AM_CFLAGS) $(BENCH_FLAGS)

tools_bench_bloat_SOURCES = tools/bench/bloat.c $(bench_support)
tools_bench_bloat_CFLAGS = $(AM_CFLAGS) $(BENCH_FLAGS)

tools_bench_containers_SOURCES = tools/bench/containers.cc
tools_bench_containers_CXXFLAGS = -std=gnu++17 -Wall -Wextra $(BENCH_FLAGS)

tools_bench_relay_SOURCES = tools/bench/relay.cc
tools_bench_relay_CXXFLAGS = $(tools_bench_containers_CXXFLAGS)

# Built only when the benchmark asks: it compiles the core again, and only gcc's hooks are written.
EXTRA_PROGRAMS = tools/bench/sharing
EXTRA_LTLIBRARIES = tools/bench/libwatched.la
tools_bench_libwatched_la_SOURCES = $(src_libcore_la_SOURCES) tools/bench/sharing.c
tools_bench_libwatched_la_CPPFLAGS = $(src_libcore_la_CPPFLAGS)
tools_bench_libwatched_la_CFLAGS = $(CORE_CFLAGS) -fsanitize=thread
tools_bench_sharing_SOURCES = tools/bench/watcher.c tools/bench/watcher.h $(bench_support)
tools_bench_sharing_CFLAGS = $(AM_CFLAGS) $(BENCH_FLAGS)
tools_bench_sharing_LDADD = tools/bench/libwatched.la

EXTRA_DIST += tools/bench/programs/orders.py tools/bench/programs/proofs.smt2 \
    tools/bench/programs/requests.jq tools/bench/programs/shop.sql tools/bench/programs/world.lua \
    tools/bench/programs/jobs.rb tools/bench/programs/thumbnails.py \
    tools/bench/programs/document.py tools/bench/programs/table.pl
EXTRA_DIST += scripts/bench tools/bench/suite/__main__.py tools/bench/suite/bloat.py \
    tools/bench/suite/catalogue.py tools/bench/suite/chart.py tools/bench/suite/cycles.py \
    tools/bench/suite/instructions.py tools/bench/suite/memory.py tools/bench/suite/options.py \
    tools/bench/suite/overhead.py tools/bench/suite/race.py \
    tools/bench/suite/report.py tools/bench/suite/runner.py \
    tools/bench/suite/scale.py tools/bench/suite/speed.py tools/bench/suite/newest.py \
    tools/bench/suite/sharing.py tools/bench/suite/profilers.py

include tests/compare/local.mk
