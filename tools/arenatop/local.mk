bin_PROGRAMS += arenatop
arenatop_CPPFLAGS = $(AM_CPPFLAGS) -I$(srcdir)/tools/arenatop $(NCURSES_CFLAGS) $(JSON_CFLAGS) \
    -DARENATOP_BINDIR='"$(bindir)"' -DARENATOP_LIBDIR='"$(libdir)"'
arenatop_LDADD = $(NCURSES_LIBS) $(JSON_LIBS) -lm
arenatop_SOURCES = tools/arenatop/main.c \
    tools/arenatop/base/format.c tools/arenatop/base/format.h \
    tools/arenatop/base/library.c tools/arenatop/base/library.h \
    tools/arenatop/base/message.c tools/arenatop/base/message.h \
    tools/arenatop/base/text.c tools/arenatop/base/text.h

# Commands that have a folder of their own add to the variables above.
