/* Moving blocks between a heap's caches and the bins, or glibc. */
#ifndef PYARENA_HEAP_CACHE_H
#define PYARENA_HEAP_CACHE_H

#include "heap/heap.h"

/* The cache is empty. Fails only when the arenas cannot grow. */
bool pa_cache_refill(struct pa_heap *heap, size_t size_class);

/* The cache is full. */
void pa_cache_make_room(struct pa_heap *heap, size_t size_class);

void pa_cache_flush_large(struct pa_heap *heap);

/* Empties every cache of the heap, the large one too, and clears the shelves. */
void pa_cache_flush_all(struct pa_heap *heap);

size_t pa_cache_count(struct pa_heap *heap, size_t size_class);

/* Any thread may ask. While the owner runs, a block can be missed but not imagined. */
bool pa_cache_holds(struct pa_heap *heap, size_t size_class, const void *block);

/* In a child: empties the caches of a vanished thread without trusting what is in them. */
void pa_cache_drop_all(struct pa_heap *heap);

#endif
