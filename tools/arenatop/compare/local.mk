arenatop_CPPFLAGS += $(ELF_CFLAGS)
arenatop_LDADD += $(ELF_LIBS)
arenatop_SOURCES += \
    tools/arenatop/compare/allocator.c tools/arenatop/compare/allocator.h \
    tools/arenatop/compare/compare.c tools/arenatop/compare/compare.h \
    tools/arenatop/compare/contest.c tools/arenatop/compare/contest.h \
    tools/arenatop/compare/json.c tools/arenatop/compare/results.h \
    tools/arenatop/compare/program.c tools/arenatop/compare/program.h \
    tools/arenatop/compare/run.c tools/arenatop/compare/run.h \
    tools/arenatop/compare/sample.c tools/arenatop/compare/sample.h \
    tools/arenatop/compare/table.c \
    tools/arenatop/compare/witness.c tools/arenatop/compare/witness.h
