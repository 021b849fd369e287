bin_PROGRAMS += arenatop
arenatop_CPPFLAGS = $(AM_CPPFLAGS) -I$(srcdir)/tools/arenatop -isystem tools/arenatop/print \
    $(NCURSES_CFLAGS) $(JSON_CFLAGS) $(HTTP_CFLAGS) $(ZLIB_CFLAGS) $(DW_CFLAGS) \
    $(PROTOBUF_CFLAGS) -DNCURSES_WIDECHAR=1 \
    -DARENATOP_BINDIR='"$(bindir)"' -DARENATOP_LIBDIR='"$(libdir)"' \
    -DARENATOP_WEB='"$(srcdir)/$(WEB)"'
arenatop_LDADD = tools/arenatop/print/libprofile.la $(NCURSES_LIBS) $(JSON_LIBS) $(HTTP_LIBS) \
    $(ZLIB_LIBS) $(DW_LIBS) $(ELF_LIBS) $(DEMANGLE_LIBS) $(PROTOBUF_LIBS) -lm

# The layers. Each uses only those above it, which tests/viewer/layers.sh checks.
#   base      buffers, figures as text and JSON, messages, options and signals
#   read      segments, recordings and /proc, into checked copies called readings
#   names     from a reading's addresses to functions, files and lines
#   compute   from readings to figures: accounts, trends, the diagnosis, ranked sites
#   print     figures as text, JSON, metrics and profiles
#   report    figures as a web page
#   view      figures on the terminal
#   commands  one file for each, and what only they need
# compare is a command with a folder of its own, and uses base alone.
arenatop_SOURCES = tools/arenatop/main.c \
    tools/arenatop/base/buffer.c tools/arenatop/base/buffer.h \
    tools/arenatop/base/clock.h \
    tools/arenatop/base/format.c tools/arenatop/base/format.h \
    tools/arenatop/base/json_put.c tools/arenatop/base/json_put.h \
    tools/arenatop/base/library.c tools/arenatop/base/library.h \
    tools/arenatop/base/message.c tools/arenatop/base/message.h \
    tools/arenatop/base/number.h \
    tools/arenatop/base/options.c tools/arenatop/base/options.h \
    tools/arenatop/base/signals.c tools/arenatop/base/signals.h \
    tools/arenatop/base/text.c tools/arenatop/base/text.h \
    tools/arenatop/read/census.c tools/arenatop/read/census.h \
    tools/arenatop/read/claims.c tools/arenatop/read/claims.h \
    tools/arenatop/read/file.c tools/arenatop/read/file.h \
    tools/arenatop/read/page_map.h \
    tools/arenatop/read/process.c tools/arenatop/read/process.h \
    tools/arenatop/read/reading.c tools/arenatop/read/reading.h \
    tools/arenatop/read/recorder.c tools/arenatop/read/recorder.h \
    tools/arenatop/read/recording.c tools/arenatop/read/recording.h \
    tools/arenatop/read/recording_format.h \
    tools/arenatop/read/request.c tools/arenatop/read/request.h \
    tools/arenatop/read/residency.c tools/arenatop/read/residency.h \
    tools/arenatop/read/scan.c tools/arenatop/read/scan.h \
    tools/arenatop/read/segment.c tools/arenatop/read/segment.h \
    tools/arenatop/read/site_tables.c tools/arenatop/read/site_tables.h \
    tools/arenatop/read/stretches.c tools/arenatop/read/stretches.h \
    tools/arenatop/read/survey.c tools/arenatop/read/survey.h \
    tools/arenatop/read/target.c tools/arenatop/read/target.h \
    tools/arenatop/names/answers.c tools/arenatop/names/answers.h \
    tools/arenatop/names/binary.c tools/arenatop/names/binary.h \
    tools/arenatop/names/blame.c tools/arenatop/names/blame.h \
    tools/arenatop/names/files.c tools/arenatop/names/files.h \
    tools/arenatop/names/frame.h \
    tools/arenatop/names/ranges.c tools/arenatop/names/ranges.h \
    tools/arenatop/names/resolver.c tools/arenatop/names/resolver.h \
    tools/arenatop/names/symbols.c tools/arenatop/names/symbols.h \
    tools/arenatop/compute/account.c tools/arenatop/compute/account.h \
    tools/arenatop/compute/caveats.c tools/arenatop/compute/caveats.h \
    tools/arenatop/compute/diagnosis.c tools/arenatop/compute/diagnosis.h \
    tools/arenatop/compute/difference.c tools/arenatop/compute/difference.h \
    tools/arenatop/compute/events.c tools/arenatop/compute/events.h \
    tools/arenatop/compute/family.c tools/arenatop/compute/family.h \
    tools/arenatop/compute/identity.c tools/arenatop/compute/identity.h \
    tools/arenatop/compute/outcome.c tools/arenatop/compute/outcome.h \
    tools/arenatop/compute/part_growth.c tools/arenatop/compute/part_growth.h \
    tools/arenatop/compute/pool.c tools/arenatop/compute/pool.h \
    tools/arenatop/compute/resident.c tools/arenatop/compute/resident.h \
    tools/arenatop/compute/roster.c tools/arenatop/compute/roster.h \
    tools/arenatop/compute/run_sum.c tools/arenatop/compute/run_sum.h \
    tools/arenatop/compute/service.c tools/arenatop/compute/service.h \
    tools/arenatop/compute/site_growth.c tools/arenatop/compute/site_growth.h \
    tools/arenatop/compute/site_pins.c tools/arenatop/compute/site_pins.h \
    tools/arenatop/compute/site_rank.c tools/arenatop/compute/site_rank.h \
    tools/arenatop/compute/site_sums.c tools/arenatop/compute/site_sums.h \
    tools/arenatop/compute/staircase.c tools/arenatop/compute/staircase.h \
    tools/arenatop/compute/threads.c tools/arenatop/compute/threads.h \
    tools/arenatop/compute/timeline.c tools/arenatop/compute/timeline.h \
    tools/arenatop/compute/watch.c tools/arenatop/compute/watch.h \
    tools/arenatop/print/changes.c tools/arenatop/print/changes.h \
    tools/arenatop/print/folded.c tools/arenatop/print/folded.h \
    tools/arenatop/print/json.c tools/arenatop/print/json.h \
    tools/arenatop/print/plain.c tools/arenatop/print/plain.h \
    tools/arenatop/print/pprof.c tools/arenatop/print/pprof.h \
    tools/arenatop/print/prometheus.c tools/arenatop/print/prometheus.h \
    tools/arenatop/print/site_format.c tools/arenatop/print/site_format.h \
    tools/arenatop/print/site_notes.c tools/arenatop/print/site_notes.h \
    tools/arenatop/print/sites_json.c tools/arenatop/print/sites_json.h \
    tools/arenatop/print/sites_plain.c tools/arenatop/print/sites_plain.h \
    tools/arenatop/print/summary.c tools/arenatop/print/summary.h \
    tools/arenatop/print/verdict.c tools/arenatop/print/verdict.h \
    tools/arenatop/report/figures.c tools/arenatop/report/figures.h \
    tools/arenatop/report/flames.c tools/arenatop/report/flames.h \
    tools/arenatop/report/page.c tools/arenatop/report/page.h \
    tools/arenatop/view/frame.c tools/arenatop/view/frame.h \
    tools/arenatop/view/graph.c tools/arenatop/view/graph.h \
    tools/arenatop/view/help.c tools/arenatop/view/help.h \
    tools/arenatop/view/keys.c tools/arenatop/view/keys.h \
    tools/arenatop/view/map.c tools/arenatop/view/map.h \
    tools/arenatop/view/pen.c tools/arenatop/view/pen.h \
    tools/arenatop/view/stacks.c tools/arenatop/view/stacks.h \
    tools/arenatop/view/state.c tools/arenatop/view/state.h \
    tools/arenatop/view/table.c tools/arenatop/view/table.h \
    tools/arenatop/view/terminal.c tools/arenatop/view/terminal.h \
    tools/arenatop/view/theme.c tools/arenatop/view/theme.h \
    tools/arenatop/view/view.c tools/arenatop/view/view.h \
    tools/arenatop/view/widgets.c tools/arenatop/view/widgets.h \
    tools/arenatop/view/pages/arenas.c \
    tools/arenatop/view/pages/classes.c \
    tools/arenatop/view/pages/collector.c \
    tools/arenatop/view/pages/events.c \
    tools/arenatop/view/pages/output.c \
    tools/arenatop/view/pages/overview.c \
    tools/arenatop/view/pages/processes.c \
    tools/arenatop/view/pages/sites.c \
    tools/arenatop/view/pages/threads.c \
    tools/arenatop/commands/arguments.c tools/arenatop/commands/arguments.h \
    tools/arenatop/commands/child.c tools/arenatop/commands/child.h \
    tools/arenatop/commands/clean.c \
    tools/arenatop/commands/commands.h \
    tools/arenatop/commands/console.c tools/arenatop/commands/console.h \
    tools/arenatop/commands/diff.c \
    tools/arenatop/commands/export.c \
    tools/arenatop/commands/harvest.c tools/arenatop/commands/harvest.h \
    tools/arenatop/commands/http.c tools/arenatop/commands/http.h \
    tools/arenatop/commands/list.c \
    tools/arenatop/commands/record.c \
    tools/arenatop/commands/report.c tools/arenatop/commands/report.h \
    tools/arenatop/commands/results.c tools/arenatop/commands/results.h \
    tools/arenatop/commands/run.c \
    tools/arenatop/commands/serve.c \
    tools/arenatop/commands/sites.c \
    tools/arenatop/commands/stats.c \
    tools/arenatop/commands/tape.c tools/arenatop/commands/tape.h \
    tools/arenatop/commands/trim.c
include tools/arenatop/compare/local.mk

# Generated code, which is not held to this project's warnings.
PROFILE_CODE = tools/arenatop/print/profile.pb-c.c
PROFILE_HEADER = tools/arenatop/print/profile.pb-c.h
noinst_LTLIBRARIES += tools/arenatop/print/libprofile.la
nodist_tools_arenatop_print_libprofile_la_SOURCES = $(PROFILE_CODE)
tools_arenatop_print_libprofile_la_CFLAGS = $(PROTOBUF_CFLAGS)
EXTRA_DIST += tools/arenatop/print/profile.proto
CLEANFILES += $(PROFILE_CODE) $(PROFILE_HEADER)

$(PROFILE_CODE): tools/arenatop/print/profile.proto
	$(AM_V_GEN)$(MKDIR_P) $(@D) && \
	    $(PROTOC_C) --proto_path=$(srcdir)/tools/arenatop/print --c_out=$(@D) profile.proto
$(filter %pprof.$(OBJEXT),$(arenatop_OBJECTS)): $(PROFILE_CODE)

# The assembler puts these, and D3, inside arenatop.
WEB = tools/arenatop/report/web
WEB_FILES = $(WEB)/page.html $(WEB)/page.css $(WEB)/common.js $(WEB)/account.js $(WEB)/flame.js \
    $(WEB)/tables.js $(WEB)/pools.js $(WEB)/main.js
EXTRA_DIST += $(WEB_FILES) $(WEB)/types.d.ts
$(filter %-page.$(OBJEXT),$(arenatop_OBJECTS)): $(WEB_FILES)

dist_man1_MANS = docs/arenatop.1
completiondir = $(datadir)/bash-completion/completions
dist_completion_DATA = tools/arenatop/completion/arenatop
