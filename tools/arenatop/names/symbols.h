/* From a site's addresses to functions, files and lines. */
#ifndef ARENATOP_NAMES_SYMBOLS_H
#define ARENATOP_NAMES_SYMBOLS_H

#include "read/reading.h"

/* Room for the frames of any site, but for the most heavily inlined. */
enum { SITE_FRAME_ROOM = 256 };

/* The text is clean and never NULL. It lasts until the cache is freed or changes process. */
struct site_frame {
    const char *function; /* With no name: "module+0x1a2b", or the bare address. */
    const char *file;     /* Empty if unknown. */
    const char *module;   /* The last part of its path; empty if the code was in none. */
    uint32_t line;
    uint32_t module_index; /* Or PA_NO_MODULE. */
    uint64_t address;      /* Within the call instruction. */
    uint64_t offset;       /* The same as the module's file counts, and as addr2line takes it. */
    bool named;
    bool inlined;      /* Into the next frame, which has the same address. */
    bool file_missing; /* The module's file is gone, unreadable, or another build by now. */
};

/* A cache of names. */
struct symbols *symbols_new(void);
void symbols_free(struct symbols *symbols);

/* Gives at least one frame, innermost first, inlined ones included. `room` is not 0. */
size_t site_describe(struct symbols *symbols, const struct reading *reading, uint32_t site,
                     struct site_frame *frames, size_t room);

/* The frame to know a site by: the first that is not in the language's own library. */
size_t site_headline(const struct site_frame *frames, size_t count);

#endif
