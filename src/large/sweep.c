#include "large/sweep.h"

#include "large/glibc.h"
#include "util/misuse.h"

/* What is left of a free chunk that may be an arena's top, which glibc never hands out whole. It is
 * too long for glibc's own thread cache. */
#define TOP_LEFT (2 * PA_KIB)

static struct {
    void *borrowed; /* A list of sealed blocks. */
    size_t bytes;
    unsigned tops_in_a_row;
} sweep;

/* Chunks shorter than this seldom hold a whole page, and are passed over. */
static size_t shortest(void)
{
    return pa_page_size + pa_page_size / 2;
}

/* glibc has most likely cut the block from a longer free chunk. Takes the rest of that too, up to
 * `most` bytes, and notes whether it looks like the top: that always ends with a page. */
static void *take_the_rest(void *block, size_t most)
{
    const size_t usable = pa_chunk_usable_size(block);
    const size_t rest = pa_chunk_usable_size(pa_chunk_next(block, usable)) + sizeof(size_t);
    const bool may_be_top = ((uintptr_t)block + usable + rest - sizeof(size_t)) % pa_page_size == 0;
    const size_t wanted = pa_subtract_or_zero(PA_MIN(rest, most), may_be_top ? TOP_LEFT : 0);

    sweep.tops_in_a_row = may_be_top && rest <= most ? sweep.tops_in_a_row + 1 : 0;
    /* An exact fit: the next chunk is not free. */
    if (usable > shortest() + sizeof(size_t))
        return block;

    void *longer = pa_glibc.realloc(block, usable + wanted);

    if (longer == NULL || longer == block)
        return block;
    /* The next chunk was in use, so glibc has moved the block. The same chunk comes again. */
    pa_glibc.free(longer);
    return pa_glibc.malloc(shortest());
}

static size_t release_and_hold(void *block)
{
    const size_t usable = pa_glibc_usable_size(block);
    const uintptr_t start = pa_round_up((uintptr_t)block + PA_RETURNED_MIN, pa_page_size);
    /* glibc writes the last word when the chunk is returned. */
    const uintptr_t end = ((uintptr_t)block + usable - sizeof(size_t)) & -pa_page_size;

    if (end > start)
        pa_os_release((void *)start, end - start);
    pa_seal(block, sweep.borrowed);
    sweep.borrowed = block;
    PA_POKE(sweep.bytes, sweep.bytes + usable);
    return usable;
}

bool pa_sweep_borrow(size_t chunks, size_t bytes)
{
    for (size_t taken = 0; chunks > 0 && taken < bytes; chunks--) {
        void *block = pa_glibc.malloc(shortest());

        if (block != NULL && !pa_chunk_has_flag(block, PA_CHUNK_MAPPED))
            block = take_the_rest(block, bytes);
        if (block != NULL)
            taken += release_and_hold(block);
        /* The second top is one that glibc has just grown, for want of any free chunk. */
        if (block == NULL || pa_chunk_has_flag(block, PA_CHUNK_MAPPED) ||
            sweep.tops_in_a_row == 2) {
            sweep.tops_in_a_row = 0;
            return false;
        }
    }
    return true;
}

void pa_sweep_return(size_t chunks)
{
    for (; chunks > 0 && sweep.borrowed != NULL; chunks--) {
        void *block = sweep.borrowed;

        sweep.borrowed = pa_seal_next(block);
        if (!pa_seal_is_intact(sweep.borrowed)) {
            pa_sweep_abandon();
            pa_misuse_after_free(block, PA_MISUSE_LARGE);
        }
        PA_POKE(sweep.bytes, sweep.bytes - pa_glibc_usable_size(block));
        pa_chunk_return(block);
    }
    PA_ASSERT((sweep.borrowed == NULL) == (sweep.bytes == 0));
}

size_t pa_sweep_borrowed_bytes(void)
{
    return PA_PEEK(sweep.bytes);
}

void pa_sweep_abandon(void)
{
    sweep.borrowed = NULL;
    PA_POKE(sweep.bytes, 0);
}
