/* The processes of one run, and how they stand against its budgets. */
#ifndef ARENATOP_COMPUTE_RUN_SUM_H
#define ARENATOP_COMPUTE_RUN_SUM_H

#include "compute/outcome.h"
#include "compute/roster.h"

enum budget_kind { BUDGET_PEAK, BUDGET_LEFT, BUDGET_RSS, BUDGETS };
enum budget_result { BUDGET_KEPT, BUDGET_EXCEEDED, BUDGET_UNKNOWN };

/* It holds for each process by itself. */
struct budget {
    bool is_set;
    uint64_t limit;
    uint64_t bytes;            /* The most that any process had. */
    const struct watch *worst; /* That process, or NULL. */
    enum budget_result result; /* Once the run has ended. */
    struct problem doubt;      /* Why the figure may be too low; or empty. */
};

/* Set the first four fields and the budgets' limits, and leave the rest zero. */
struct run_sum {
    struct symbols *symbols;
    bool wants_exact;
    bool wants_left;          /* Of every process, even with no budget for it. */
    const struct watch *head; /* The command's own process; NULL if it left no figures. */
    struct budget budgets[BUDGETS];

    struct roster others; /* The biggest of them, by falling peak once the run has ended. */
    size_t processes;     /* All that were counted, the head too. */
    size_t still_running;
    uint64_t known_rss_bytes; /* The most that one of them had. */
};

/* Counts the newest member of `others`, and lets go of one if there are too many. */
void run_sum_add_newest(struct run_sum *sum);

/* The command has ended. `rss_bytes` is the most that it or any process that it waited for had. */
void run_sum_finish(struct run_sum *sum, bool was_killed, uint64_t rss_bytes);

/* Gives the heap's budgets a doubt, unless they have one. */
void run_sum_doubt(struct run_sum *sum, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* The processes that were kept, by falling peak. `index` is below the count. */
size_t run_sum_kept(const struct run_sum *sum);
const struct watch *run_sum_process(const struct run_sum *sum, size_t index);

/* "peak", "left" or "rss". */
const char *budget_name(enum budget_kind kind);

#endif
