/* The functions, files and lines at an offset in a module. They come from a recording's own names
 * if it has them, and otherwise from the resolver. Processes that run the same build share them. */
#ifndef ARENATOP_NAMES_ANSWERS_H
#define ARENATOP_NAMES_ANSWERS_H

#include "names/resolver.h"
#include "read/site_tables.h"

/* The text is clean, and lasts as long as the cache. What is not known is empty, or 0. */
struct known_place {
    const char *function;
    const char *file;
    uint32_t line;
};

struct known_answer {
    uint32_t module; /* The cache's own number for it. */
    uint32_t count;
    uint64_t offset;
    struct known_place places[];
};

/* All zero is an empty cache. */
struct answers {
    void *known; /* Both are trees of <search.h>. */
    void *texts;
    struct known_module *modules;
    size_t module_count;
    size_t module_room;
    struct resolver resolver;
    uint64_t served[3];  /* Whose files the resolver may open. */
    uint64_t learned[3]; /* Whose stored names were last read, and how far. */
    struct answer answer;
};

/* NULL if the module's file cannot be found or read. `module` is below module_count. */
const struct known_answer *answers_find(struct answers *answers, const struct reading *reading,
                                        uint32_t module, uint64_t offset);

/* A clean copy, which lasts as long as the cache. */
const char *answers_keep_text(struct answers *answers, const char *raw, size_t raw_size);

/* The names that a recording is to carry. Start from all zero. */
struct stored_names {
    struct buffer bytes;
    uint64_t process;
    uint32_t frames; /* How many of its table's are named. */
};

/* Names the reading's new frames, and gives it all the names as its extra. */
void answers_store(struct answers *answers, struct stored_names *stored, struct reading *reading);

void answers_free(struct answers *answers);

#endif
