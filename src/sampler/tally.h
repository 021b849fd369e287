/* What each site has allocated and holds, and the peak of them all. The sampler's lock guards it.
 * `now` is a reading of pa_clock_now. */
#ifndef PYARENA_SAMPLER_TALLY_H
#define PYARENA_SAMPLER_TALLY_H

#include "sampler/past.h"

struct pa_tally {
    struct pa_site_entry entry;
    struct pa_site_entry *shown; /* Its copy in the segment, which is never read. */
    struct pa_past past;
};

/* Counts a sample, and adds `live_bytes` to what the site holds. */
void pa_tally_count(struct pa_tally *tally, uint64_t bytes, uint64_t blocks, uint64_t live_bytes,
                    uint64_t now);

/* One of the site's live samples changes its weight; to 0 when it is thinned out. */
void pa_tally_reweigh(struct pa_tally *tally, uint64_t old_weight, uint64_t new_weight,
                      uint64_t now);

/* That much of a sample has been freed. `born` is on the segment's clock. */
void pa_tally_free(struct pa_tally *tally, uint64_t weight, uint64_t born, uint64_t now);

/* Under PYARENA_EXACT, these count the blocks, and their samples count for nothing. */
void pa_tally_add_block(struct pa_tally *tally, uint64_t size, uint64_t now);
void pa_tally_remove_block(struct pa_tally *tally, uint64_t size);

/* It has nothing live, and had no part in the peak. */
bool pa_tally_holds_nothing(const struct pa_tally *tally);

/* Such a site gives its place to another stack, and its counts to `heir`. */
void pa_tally_hand_over(struct pa_tally *tally, struct pa_tally *heir);

/* The estimate of what is live in the program's own mappings. It needs no lock. */
uint64_t pa_tallies_mapped_bytes(void);

/* In a child, whose figures start from zero. */
void pa_tallies_restart(void);

#endif
