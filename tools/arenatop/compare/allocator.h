/* The allocators that can be compared, and the environment that puts a command under each. */
#ifndef ARENATOP_COMPARE_ALLOCATOR_H
#define ARENATOP_COMPARE_ALLOCATOR_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>

#include "base/message.h"

enum { ALLOCATOR_SETTINGS = 16 };

struct allocator {
    const char *name;
    const char *base;                   /* A built-in allocator's name, or a library. */
    char *settings[ALLOCATOR_SETTINGS]; /* Each is VARIABLE=VALUE. */
    size_t setting_count;
    char library[PATH_MAX]; /* Set by allocator_locate: the real path, or "" for glibc. */
};

/* The names of the built-in allocators, and NULL past the last. */
const char *allocator_built_in(size_t index);

/* Whether a comparison should say so when this allocator is not installed. */
bool allocator_is_expected(const struct allocator *allocator);

/* Finds the library, and checks that it can be preloaded and defines malloc. */
bool allocator_locate(struct allocator *allocator, struct problem *problem);

/* Takes allocators out of our own LD_PRELOAD, where they would spoil every command's result. */
void allocators_disinherit(void);

/* Sets the environment of this process, which is about to exec. */
void allocator_apply(const struct allocator *allocator);

#endif
