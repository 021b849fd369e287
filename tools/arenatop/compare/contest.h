/* Gives each allocator its turns at the command, and keeps the scores. */
#ifndef ARENATOP_COMPARE_CONTEST_H
#define ARENATOP_COMPARE_CONTEST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/message.h"
#include "compare/allocator.h"
#include "compare/sample.h"

enum standing { STANDING_OK, STANDING_FAILED, STANDING_NOT_PRELOADED };

/* The samples have equal counts. An entrant that is not STANDING_OK runs no more. */
struct entrant {
    struct allocator allocator;
    enum standing standing;
    struct problem problem; /* Unless STANDING_OK. */
    struct sample seconds;
    struct sample cpu_seconds;
    struct sample peak_rss_bytes;
    struct sample page_faults;
};

/* 1 <= rounds <= runs. The first entrant is the baseline. */
struct contest {
    char *const *command;
    uint64_t runs;
    uint64_t rounds;
    uint64_t warmups; /* Before each turn. */
    bool check_output;
    bool ignore_status;
    struct entrant *entrants;
    size_t entrant_count;
};

/* Fails only if the command cannot be run at all. It ends early on a request to stop. */
bool contest_hold(struct contest *contest, struct problem *problem);

static inline bool entrant_has_result(const struct entrant *entrant)
{
    return entrant->standing == STANDING_OK && entrant->seconds.count > 0;
}

#endif
