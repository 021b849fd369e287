/* A frame with its names. */
#ifndef ARENATOP_NAMES_FRAME_H
#define ARENATOP_NAMES_FRAME_H

#include <stdbool.h>
#include <stdint.h>

/* How far code is the user's own, from least to most. */
enum owner {
    OWNER_RUNTIME,        /* libc, a language's native library, the interpreter, or a wrapper. */
    OWNER_PYTHON_LIBRARY, /* Python's standard library, or what only launches the program. */
    OWNER_OTHERS,         /* Installed packages and libraries. */
    OWNER_USER,
};

/* The text is clean and never NULL. It lasts until the cache is freed. */
struct site_frame {
    const char *function; /* With no name: "module+0x1a2b", or the bare address. */
    const char *file;     /* Empty if unknown. */
    const char *module;   /* The last part of its path; empty if the code was in none. */
    const char *label;    /* The same for people: the program has the name that it was run by. */
    uint32_t line;
    uint32_t module_index; /* Or PA_NO_MODULE. */
    uint64_t address;      /* Within the call instruction. */
    uint64_t offset;       /* The same as the module's file counts, and as addr2line takes it. */
    enum owner owner;
    bool python;
    bool named;
    bool inlined;      /* Into the next frame, which has the same address. */
    bool file_missing; /* The module's file is gone, unreadable, or another build by now. */
};

#endif
