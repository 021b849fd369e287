arenatop_SOURCES += \
    tools/arenatop/sites/binary.c tools/arenatop/sites/binary.h \
    tools/arenatop/sites/export.c \
    tools/arenatop/sites/files.c tools/arenatop/sites/files.h \
    tools/arenatop/sites/growth.c tools/arenatop/sites/growth.h \
    tools/arenatop/sites/pins.c tools/arenatop/sites/pins.h \
    tools/arenatop/sites/pprof.c tools/arenatop/sites/pprof.h \
    tools/arenatop/sites/ranges.c tools/arenatop/sites/ranges.h \
    tools/arenatop/sites/rank.c tools/arenatop/sites/rank.h \
    tools/arenatop/sites/report.c tools/arenatop/sites/report.h \
    tools/arenatop/sites/report_json.c tools/arenatop/sites/report_json.h \
    tools/arenatop/sites/resolver.c tools/arenatop/sites/resolver.h \
    tools/arenatop/sites/sites.c tools/arenatop/sites/sites.h \
    tools/arenatop/sites/symbols.c tools/arenatop/sites/symbols.h \
    tools/arenatop/sites/tables.c tools/arenatop/sites/tables.h
arenatop_CPPFLAGS += $(DW_CFLAGS) $(PROTOBUF_CFLAGS) -isystem tools/arenatop/sites
arenatop_LDADD += tools/arenatop/sites/libprofile.la $(DW_LIBS) $(ELF_LIBS) $(DEMANGLE_LIBS) \
    $(PROTOBUF_LIBS)

# Generated code, which is not held to this project's warnings.
PROFILE_CODE = tools/arenatop/sites/profile.pb-c.c
PROFILE_HEADER = tools/arenatop/sites/profile.pb-c.h
noinst_LTLIBRARIES += tools/arenatop/sites/libprofile.la
nodist_tools_arenatop_sites_libprofile_la_SOURCES = $(PROFILE_CODE)
tools_arenatop_sites_libprofile_la_CFLAGS = $(PROTOBUF_CFLAGS)
EXTRA_DIST += tools/arenatop/sites/profile.proto
CLEANFILES += $(PROFILE_CODE) $(PROFILE_HEADER)

$(PROFILE_CODE): tools/arenatop/sites/profile.proto
	$(AM_V_GEN)$(MKDIR_P) $(@D) && \
	    $(PROTOC_C) --proto_path=$(srcdir)/tools/arenatop/sites --c_out=$(@D) profile.proto
$(filter %pprof.$(OBJEXT),$(arenatop_OBJECTS)): $(PROFILE_CODE)
