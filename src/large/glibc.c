#include "large/glibc.h"

struct pa_glibc pa_glibc;
bool pa_chunks_are_known;

/* Too big for glibc's thread cache, so the probes leave nothing behind. */
static const size_t probe_sizes[] = {1160, 2056};

static bool looks_as_expected(void *block, size_t size)
{
    return block != NULL && pa_glibc.usable_size(block) == size &&
           pa_chunk_usable_size(block) == size &&
           (pa_chunk_header((char *)block + size + sizeof(size_t)) & PA_CHUNK_PREVIOUS_IN_USE) != 0;
}

void pa_glibc_probe(void)
{
    bool known = true;

    for (size_t i = 0; i < PA_COUNT_OF(probe_sizes); i++) {
        /* Only an allocator that rounds up as glibc does has the word before its block read. */
        void *block = pa_glibc.malloc(probe_sizes[i] - 1);

        known = known && looks_as_expected(block, probe_sizes[i]);
        pa_glibc.free(block);
    }
    pa_chunks_are_known = known;
}
