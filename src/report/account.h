/* The process's figures, summed over its heaps: exact unless other threads are running. */
#ifndef PYARENA_REPORT_ACCOUNT_H
#define PYARENA_REPORT_ACCOUNT_H

#include "small/geometry.h"

/* The parts add up to the total. */
struct pa_arena_bytes {
    uint64_t total;
    uint64_t live;
    uint64_t free_blocks;
    uint64_t empty_pools;
    uint64_t released;
    uint64_t overhead; /* The ends of pools that no block fits in. */
};

struct pa_account {
    struct pa_snapshot_record record; /* Without its header. */
    uint64_t live_blocks[PA_CLASSES];
    uint64_t free_blocks[PA_CLASSES];
    struct pa_arena_bytes bytes;
    uint64_t fallbacks;
};

void pa_account_take(struct pa_account *account);

#endif
