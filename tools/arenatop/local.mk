bin_PROGRAMS += arenatop
arenatop_CPPFLAGS = $(AM_CPPFLAGS) -I$(srcdir)/tools/arenatop $(NCURSES_CFLAGS) $(JSON_CFLAGS) \
    $(HTTP_CFLAGS) -DARENATOP_BINDIR='"$(bindir)"' -DARENATOP_LIBDIR='"$(libdir)"'
arenatop_LDADD = $(NCURSES_LIBS) $(JSON_LIBS) $(HTTP_LIBS) -lz -lm

# Layers, each using only those before it: base, read, compute, print, view, commands.
arenatop_SOURCES = tools/arenatop/main.c \
    tools/arenatop/base/buffer.c tools/arenatop/base/buffer.h \
    tools/arenatop/base/clock.h \
    tools/arenatop/base/format.c tools/arenatop/base/format.h \
    tools/arenatop/base/library.c tools/arenatop/base/library.h \
    tools/arenatop/base/message.c tools/arenatop/base/message.h \
    tools/arenatop/base/number.h \
    tools/arenatop/base/options.c tools/arenatop/base/options.h \
    tools/arenatop/base/signals.c tools/arenatop/base/signals.h \
    tools/arenatop/base/text.c tools/arenatop/base/text.h \
    tools/arenatop/read/census.c tools/arenatop/read/census.h \
    tools/arenatop/read/file.c tools/arenatop/read/file.h \
    tools/arenatop/read/process.c tools/arenatop/read/process.h \
    tools/arenatop/read/reading.c tools/arenatop/read/reading.h \
    tools/arenatop/read/recorder.c tools/arenatop/read/recorder.h \
    tools/arenatop/read/recording.c tools/arenatop/read/recording.h \
    tools/arenatop/read/recording_format.h \
    tools/arenatop/read/scan.c tools/arenatop/read/scan.h \
    tools/arenatop/read/segment.c tools/arenatop/read/segment.h \
    tools/arenatop/read/target.c tools/arenatop/read/target.h

# Commands that have a folder of their own add to the variables above.
