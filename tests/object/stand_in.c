#include "stand_in.h"

#include <errno.h>
#include <pyarena/pyarena.h>
#include <stdlib.h>
#include <string.h>

#include "node.h"
#include "object/private.h"

size_t blocks_allocated;
size_t blocks_live;
bool out_of_memory;

void *pyarena_malloc_for(size_t size, const void *caller UNUSED)
{
    void *block = out_of_memory ? NULL : malloc(size);

    if (block == NULL) {
        errno = ENOMEM;
        return NULL;
    }
    blocks_allocated++;
    blocks_live++;
    return memset(block, 0xcd, size);
}

void pyarena_free(void *block)
{
    blocks_live--;
    free(block);
}

struct pa_generation_entry *pyarena_private_generations(void)
{
    return NULL;
}

void pyarena_private_note_collection(uint64_t generation UNUSED, uint64_t collected UNUSED,
                                     uint64_t pause_ns UNUSED, uint64_t examined UNUSED)
{
}
