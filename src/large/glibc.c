#include "large/glibc.h"

#include "telemetry/segment.h"

struct pa_glibc pa_glibc;
bool pa_chunks_are_known;

/* What glibc writes in the second word of a chunk that waits in its own thread cache, or 0. */
static uint64_t cached_key;

/* Odd sizes, which show how the allocator rounds. */
static const size_t probe_sizes[] = {1159, 2055};

/* A hole that is a little too long is handed out whole, so the usable size need not be exact. Only
 * an allocator that rounds up as glibc does has the word before its block read. */
static bool looks_as_expected(void *block, size_t size)
{
    const size_t usable = block == NULL ? 0 : pa_glibc.usable_size(block);

    return usable > size && usable % 16 == sizeof(size_t) && pa_seal_is_intact(block) &&
           pa_chunk_usable_size(block) == usable && pa_chunk_is_in_use(block, usable);
}

static uint64_t learn_cached_key(void)
{
    pa_word *block = pa_glibc.calloc(2, sizeof *block);

    pa_glibc.free(block);
    return block != NULL ? block[1] : 0;
}

void pa_glibc_probe(void)
{
    bool known = true;

    for (size_t i = 0; i < PA_COUNT_OF(probe_sizes); i++) {
        void *block = pa_glibc.malloc(probe_sizes[i]);

        known = known && looks_as_expected(block, probe_sizes[i]);
        pa_glibc.free(block);
    }
    pa_chunks_are_known = known;
    if (known)
        cached_key = learn_cached_key();
    else
        pa_segment_raise_flag(PA_SEGMENT_CHUNKS_UNKNOWN);
}

bool pa_chunk_is_free(const void *block, size_t usable)
{
    return (cached_key != 0 && ((const pa_word *)block)[1] == cached_key) ||
           !pa_chunk_is_in_use(block, usable);
}
