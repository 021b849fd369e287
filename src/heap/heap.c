#include "heap/heap.h"

#include "small/pool.h"

pa_word pa_no_block;
static void *no_cache = PA_NO_BLOCK;

#define NO_CACHE(size_class) (&no_cache)

const struct pa_heap pa_no_heap = {
    .tops = {PA_EACH_CLASS(NO_CACHE)},
    .floors = {PA_EACH_CLASS(NO_CACHE)},
    .reciprocals = {PA_EACH_CLASS(PA_CLASS_RECIPROCAL)},
};

PA_THREAD_LOCAL struct pa_heap *pa_thread_heap = (struct pa_heap *)(uintptr_t)&pa_no_heap;
