#include "sampler/tally.h"

#include "os/clock.h"
#include "telemetry/segment.h"
#include "util/settings.h"

static struct totals {
    uint64_t live_bytes;
    uint64_t mapped_bytes; /* The part of them that is in mappings. */
    uint64_t peak_bytes;
    uint64_t peak_number;
    uint64_t peak_block_bytes; /* Only under PYARENA_EXACT. */
} totals;

static bool is_of_mappings(const struct pa_tally *tally)
{
    return tally->entry.size_class > PA_SITE_LARGE;
}

static bool counts_samples(const struct pa_tally *tally)
{
    return !pa_settings.exact || is_of_mappings(tally);
}

/* `change` wraps around to subtract. */
static void change_live_bytes(struct pa_tally *tally, uint64_t change, uint64_t now)
{
    struct pa_site_entry *entry = &tally->entry;
    struct pa_site_entry *shown = tally->shown;

    if (entry->peak_number != totals.peak_number) {
        shown->peak_bytes = entry->peak_bytes = entry->live_bytes;
        shown->peak_number = entry->peak_number = totals.peak_number;
    }
    shown->live_bytes = entry->live_bytes += change;
    totals.live_bytes += change;
    if (is_of_mappings(tally))
        PA_POKE(totals.mapped_bytes, totals.mapped_bytes + change);
    if (totals.live_bytes <= totals.peak_bytes)
        return;
    totals.peak_bytes = totals.live_bytes;
    pa_segment->peak_number = ++totals.peak_number;
    pa_segment->peak_ns = pa_segment_time(now);
    if (pa_settings.exact)
        pa_segment->peak_held_bytes = totals.peak_bytes;
}

static void count(struct pa_tally *tally, uint64_t bytes, uint64_t blocks)
{
    tally->shown->samples = ++tally->entry.samples;
    tally->shown->alloc_bytes = tally->entry.alloc_bytes += bytes;
    tally->shown->alloc_blocks = tally->entry.alloc_blocks += blocks;
}

void pa_tally_count(struct pa_tally *tally, uint64_t bytes, uint64_t blocks, uint64_t live_bytes,
                    uint64_t now)
{
    if (!counts_samples(tally))
        return;
    count(tally, bytes, blocks);
    change_live_bytes(tally, live_bytes, now);
}

void pa_tally_reweigh(struct pa_tally *tally, uint64_t old_weight, uint64_t new_weight,
                      uint64_t now)
{
    if (counts_samples(tally))
        change_live_bytes(tally, new_weight - old_weight, now);
}

void pa_tally_free(struct pa_tally *tally, uint64_t weight, uint64_t born, uint64_t now)
{
    pa_tally_reweigh(tally, weight, 0, now);
    pa_past_add(&tally->past, weight, born, pa_segment_time(now));
    tally->shown->past = tally->entry.past = tally->past.place;
    tally->shown->longest_life_ms = tally->entry.longest_life_ms =
        (uint32_t)PA_MIN(tally->past.longest_life / PA_MILLISECOND, UINT32_MAX);
}

void pa_tally_add_block(struct pa_tally *tally, uint64_t size, uint64_t now)
{
    count(tally, size, 1);
    tally->shown->live_blocks = ++tally->entry.live_blocks;
    change_live_bytes(tally, size, now);
    totals.peak_block_bytes =
        PA_MAX(totals.peak_block_bytes, totals.live_bytes - totals.mapped_bytes);
    pa_segment->peak_live_bytes = totals.peak_block_bytes;
}

void pa_tally_remove_block(struct pa_tally *tally, uint64_t size)
{
    tally->shown->live_blocks = --tally->entry.live_blocks;
    change_live_bytes(tally, -size, 0);
}

bool pa_tally_holds_nothing(const struct pa_tally *tally)
{
    return tally->entry.live_bytes == 0 && tally->entry.live_blocks == 0 &&
           (tally->entry.peak_number != totals.peak_number || tally->entry.peak_bytes == 0);
}

void pa_tally_hand_over(struct pa_tally *tally, struct pa_tally *heir)
{
    heir->entry.samples += tally->entry.samples;
    heir->entry.alloc_bytes += tally->entry.alloc_bytes;
    heir->entry.alloc_blocks += tally->entry.alloc_blocks;
    *heir->shown = heir->entry;
    pa_past_clear(&tally->past);
}

uint64_t pa_tallies_mapped_bytes(void)
{
    return PA_PEEK(totals.mapped_bytes);
}

void pa_tallies_restart(void)
{
    pa_pasts_restart();
    totals = (struct totals){0};
}
