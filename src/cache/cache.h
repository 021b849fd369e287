/* The thread cache: a list of sealed blocks for each class, small or large, and the batches that
 * move between those lists and the transfer lists, the bins or glibc. */
#ifndef PYARENA_CACHE_CACHE_H
#define PYARENA_CACHE_CACHE_H

#include "cache/classes.h"
#include "large/ledger.h"

/* room + the list's length == capacity. With a capacity of 0 the list is closed: it is both empty
 * and full, so the fast paths need no test for that. */
struct pa_free_list {
    void *first;
    uint64_t *allocs; /* The class's counter. That of its frees is PA_CLASSES further on. */
    uint32_t room;
    uint32_t reciprocal; /* Small classes: a copy of what free needs, in the line that it reads. */
    uint16_t capacity;
    bool overflowed; /* Since it last grew. */
    union {
        int32_t drawn; /* Blocks taken in less those given up. Below zero, they are others'. */
        uint32_t first_seen; /* Homeward lists: the low bits of `first` in the class's own list. */
    };
};

/* Only its thread writes a cache. */
struct pa_cache {
    struct pa_free_list lists[PA_CACHED_CLASSES + PA_CLASSES]; /* The homeward ones last. */
    struct pa_heap_entry *counters;
    size_t capacity_bytes; /* The sum over the lists. */
    size_t claimed;        /* Its part of PA_CACHE_BUDGET_IN_ALL, beyond PA_CACHE_BUDGET_MIN. */
    size_t budget;         /* Lists grow while they stay within it. With 0 they never open. */
    uint32_t index;        /* The heap's, which picks its bins. */
    struct pa_ledger_user ledger;
};

/* Points the lists at their counters. */
void pa_cache_count_in(struct pa_cache *cache, struct pa_heap_entry *counters);

/* The list is empty. Says whether it now has a block. A small class lacks one only when the arenas
 * cannot grow. For a large class, the caller goes to glibc for that one block. */
bool pa_cache_refill(struct pa_cache *cache, size_t size_class);

/* The list is full. Says whether it now has room. */
bool pa_cache_make_room(struct pa_cache *cache, size_t size_class);

/* Empties a class's homeward list, and says whether it now has room. */
bool pa_cache_send_homeward(struct pa_cache *cache, size_t size_class);

/* Sends one block, which is in no list, straight to its pool or to glibc. */
void pa_cache_send_home(struct pa_cache *cache, size_t size_class, void *block);

/* Sends home every block of the classes from `first_class` on, and closes their lists. */
void pa_cache_flush(struct pa_cache *cache, size_t first_class);

/* Sends home the blocks of every transfer list. */
void pa_cache_flush_transfers(struct pa_cache *cache);

PA_INLINE struct pa_free_list *pa_list_at(struct pa_cache *cache, size_t index)
{
    struct pa_free_list *list = &cache->lists[index];

    PA_KEEP_VALUE(list);
    return list;
}

/* `last` is the request's size less one, and below PA_FAST_MAX. The sum takes two instructions. */
PA_INLINE struct pa_free_list *pa_list_for_request(struct pa_cache *cache, size_t last)
{
    size_t rounded = last & -PA_ALIGNMENT;

    PA_KEEP_VALUE(rounded);

    struct pa_free_list *list =
        (void *)((char *)cache->lists + rounded * (sizeof *list / PA_ALIGNMENT));

    PA_KEEP_VALUE(list);
    return list;
}

/* `next` follows the first block, which this takes out of the list but leaves sealed. */
PA_INLINE void pa_list_advance(struct pa_free_list *list, void *next)
{
    list->first = next;
    list->room++;
    /* A child forked meanwhile must not find an unsealed block in a list. */
    PA_KEEP_ORDER();
}

/* The list has room. */
PA_INLINE void pa_list_push(struct pa_free_list *list, void *block, uint64_t mark)
{
    PA_ASSERT(list->room > 0 && list->room <= list->capacity);
    pa_seal_with(block, mark, list->first);
    PA_KEEP_ORDER();
    list->first = block;
    list->room--;
}

#endif
