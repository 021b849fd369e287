#include "cache/cache.h"

#include "cache/transfer.h"
#include "large/tops.h"
#include "policy/limits.h"
#include "small/bin.h"

/* The sum of every cache's `claimed`. Relaxed: it publishes nothing. */
static size_t claimed_by_all;

void pa_cache_count_in(struct pa_cache *cache, struct pa_heap_entry *counters)
{
    for (size_t index = 0; index < PA_CLASSES; index++) {
        cache->lists[index].allocs = &counters->allocs[index];
        cache->lists[PA_FIRST_HOMEWARD_LIST + index].allocs = &counters->allocs[index];
        cache->lists[PA_CLASSES + index].allocs = &counters->medium_allocs[index];
    }
    /* Release: pairs with the acquire in pa_account_take. */
    __atomic_store_n(&cache->counters, counters, __ATOMIC_RELEASE);
}

/* The list holds no more than `capacity` blocks. */
static void set_capacity(struct pa_cache *cache, size_t size_class, uint32_t capacity)
{
    struct pa_free_list *list = &cache->lists[size_class];

    cache->capacity_bytes += ((size_t)capacity - list->capacity) * pa_cached_class_size(size_class);
    list->room += capacity - list->capacity;
    list->capacity = (uint16_t)capacity;
    PA_ASSERT(list->room <= capacity);
}

/* Says whether the cache may have lists of `bytes` in all. */
static bool claim(struct pa_cache *cache, size_t bytes)
{
    const size_t wanted = pa_round_up(bytes, PA_CACHE_BUDGET_MIN) - PA_CACHE_BUDGET_MIN;

    if (wanted <= cache->claimed)
        return true;
    if (PA_PEEK(claimed_by_all) + wanted - cache->claimed > PA_CACHE_BUDGET_IN_ALL)
        return false;
    __atomic_fetch_add(&claimed_by_all, wanted - cache->claimed, __ATOMIC_RELAXED);
    cache->claimed = wanted;
    return true;
}

/* Opens the list, or doubles it if that keeps it within `most_bytes`; and within the budget. */
static void grow(struct pa_cache *cache, size_t size_class, size_t most_bytes)
{
    const uint32_t capacity = cache->lists[size_class].capacity;
    const uint32_t doubled = PA_MAX(2 * capacity, size_class < PA_FAST_CLASSES ? PA_LIST_MIN : 2);
    const size_t size = pa_cached_class_size(size_class);
    const size_t total = cache->capacity_bytes + (doubled - capacity) * size;
    const bool is_small = size_class < PA_CLASSES;
    /* Short lists miss most, so part of the budget is theirs, whichever lists come first. */
    const size_t budget = doubled <= 2 * PA_LIST_MIN ? cache->budget : cache->budget / 3 * 2;

    if (capacity != 0 && (doubled > PA_LIST_MAX || doubled * size > most_bytes))
        return;
    if ((is_small && capacity == 0 && cache->budget != 0) ||
        (total <= budget && claim(cache, total)))
        set_capacity(cache, size_class, doubled);
}

static void note_given_up(struct pa_free_list *list, size_t count)
{
    list->drawn = PA_MAX(list->drawn - (int32_t)count, -PA_LIST_MIN);
}

static void return_chunk(struct pa_cache *cache, void *block)
{
    const size_t usable = pa_chunk_usable_size(block);
    const unsigned entry = pa_ledger_entry_of(block);

    pa_counter_add(&cache->counters->large_cached_bytes, -usable);
    pa_ledger_note(&cache->ledger, entry, -(int64_t)usable);
    pa_tops_return(block, usable, entry);
}

/* Sends home up to `most` blocks from the chain at `*first`, and returns how many. */
static size_t send_home(struct pa_cache *cache, size_t size_class, void **first, size_t most)
{
    if (size_class < PA_CLASSES) {
        const struct pa_given given = pa_bins_give(cache->index, size_class, first, most);

        pa_counter_add(&cache->counters->remote_frees, given.remote);
        return given.count;
    }

    size_t count = 0;

    for (; count < most && *first != NULL; count++) {
        void *block = *first;

        *first = pa_checked_next(block, size_class);
        PA_KEEP_ORDER();
        return_chunk(cache, block);
    }
    return count;
}

void pa_cache_send_home(struct pa_cache *cache, size_t size_class, void *block)
{
    note_given_up(&cache->lists[size_class], 1);
    if (size_class >= PA_CLASSES)
        return_chunk(cache, block);
    else
        send_home(cache, size_class, &block, 1);
}

/* Moves up to `most` blocks from the list to its transfer list, and returns how many: 0 if they do
 * not fit. */
static PA_NOINLINE size_t pass_on(struct pa_cache *cache, size_t size_class, size_t most)
{
    struct pa_free_list *list = &cache->lists[size_class];
    void *blocks[PA_MAX_BATCH];
    void *block = list->first;
    size_t count = 0;

    for (; count < most && block != NULL; block = pa_checked_next(block, size_class))
        blocks[count++] = block;
    if (count == 0)
        return 0;
    list->first = block;
    PA_KEEP_ORDER();
    if (!pa_transfer_put(size_class, blocks, count)) {
        list->first = blocks[0];
        return 0;
    }
    pa_counter_add(&cache->counters->remote_frees, size_class < PA_CLASSES ? count : 0);
    return count;
}

bool pa_cache_refill(struct pa_cache *cache, size_t size_class)
{
    struct pa_free_list *list = &cache->lists[size_class];

    PA_ASSERT(list->first == NULL && list->room == list->capacity);
    grow(cache, size_class, list->overflowed ? PA_LIST_EARNED_BYTES : PA_LIST_BATCH_BYTES);
    list->overflowed = false;
    if (list->capacity == 0 && size_class < PA_CLASSES)
        set_capacity(cache, size_class, 1);

    const size_t wanted = PA_MIN((list->capacity + 1U) / 2, PA_MAX_BATCH);
    struct pa_chain chain = pa_transfer_take(size_class, wanted);

    if (chain.count == 0 && size_class < PA_CLASSES)
        chain = pa_bins_take(cache->index, size_class, wanted);
    PA_KEEP_ORDER();
    list->first = chain.first;
    list->room -= (uint32_t)chain.count;
    list->drawn = PA_MIN(PA_MAX(list->drawn, 0), INT32_MAX / 2) + (int32_t)PA_MAX(chain.count, 1);
    return chain.count != 0;
}

static void send_all_home(struct pa_cache *cache, size_t size_class, void **first)
{
    while (*first != NULL)
        send_home(cache, size_class, first, PA_MAX_BATCH);
}

/* It trusts the links over the count, which can be off for a thread that fork left behind. */
static void flush_list(struct pa_cache *cache, size_t size_class, uint32_t new_capacity)
{
    struct pa_free_list *list = &cache->lists[size_class];

    send_all_home(cache, size_class, &list->first);
    note_given_up(list, pa_subtract_or_zero(list->capacity, list->room));
    list->room = list->capacity;
    set_capacity(cache, size_class, new_capacity);
}

static void flush_transfer(struct pa_cache *cache, size_t size_class)
{
    send_all_home(cache, size_class, &(void *){pa_transfer_take_all(size_class)});
}

/* Moves half of a full list to its transfer list, or else home. */
static PA_NOINLINE void shed_half(struct pa_cache *cache, size_t size_class, bool passes_on)
{
    struct pa_free_list *list = &cache->lists[size_class];
    const size_t half = PA_MIN(list->capacity / 2U, PA_MAX_BATCH);
    size_t count = passes_on ? pass_on(cache, size_class, half) : 0;

    if (count == 0 && half != 0) {
        count = send_home(cache, size_class, &list->first, half);
        /* Nobody is taking them, so this may be a teardown too. */
        if (passes_on)
            flush_transfer(cache, size_class);
    }
    list->room += (uint32_t)count;
    note_given_up(list, count);
    grow(cache, size_class, PA_LIST_BATCH_BYTES);
}

bool pa_cache_make_room(struct pa_cache *cache, size_t size_class)
{
    struct pa_free_list *list = &cache->lists[size_class];
    const bool passes_on = list->drawn <= -PA_LIST_MIN && pa_transfer_is_wanted(size_class);

    list->overflowed = true;
    /* glibc takes its blocks one at a time, so a batch would gain nothing. */
    if (size_class < PA_CLASSES || passes_on)
        shed_half(cache, size_class, passes_on);
    return list->room != 0;
}

static void flush_homeward(struct pa_cache *cache, size_t size_class, uint16_t new_capacity)
{
    struct pa_free_list *list = &cache->lists[PA_FIRST_HOMEWARD_LIST + size_class];

    send_all_home(cache, size_class, &list->first);
    list->room = list->capacity = new_capacity;
}

bool pa_cache_send_homeward(struct pa_cache *cache, size_t size_class)
{
    struct pa_free_list *homeward = &cache->lists[PA_FIRST_HOMEWARD_LIST + size_class];
    const struct pa_free_list *list = &cache->lists[size_class];

    flush_homeward(cache, size_class, cache->budget != 0 ? PA_HOMEWARD_BLOCKS : 0);
    /* Only sparse pools' blocks are being freed, and none allocated. At the end of such a teardown,
     * each cached block would keep a whole pool. */
    if (list->first != NULL && homeward->first_seen == (uint32_t)(uintptr_t)list->first) {
        flush_list(cache, size_class, list->capacity);
        flush_transfer(cache, size_class);
    }
    homeward->first_seen = (uint32_t)(uintptr_t)list->first;
    return homeward->room != 0;
}

void pa_cache_flush(struct pa_cache *cache, size_t first_class)
{
    for (size_t size_class = first_class; size_class < PA_CACHED_CLASSES; size_class++) {
        if (cache->lists[size_class].capacity != 0)
            flush_list(cache, size_class, 0);
        if (size_class < PA_CLASSES &&
            cache->lists[PA_FIRST_HOMEWARD_LIST + size_class].capacity != 0)
            flush_homeward(cache, size_class, 0);
    }
    if (first_class == 0) {
        cache->capacity_bytes = 0;
        if (cache->claimed != 0)
            __atomic_fetch_sub(&claimed_by_all, cache->claimed, __ATOMIC_RELAXED);
        cache->claimed = 0;
    }
    pa_ledger_report(&cache->ledger);
}

void pa_cache_flush_transfers(struct pa_cache *cache)
{
    for (size_t size_class = 0; size_class < PA_CACHED_CLASSES; size_class++)
        flush_transfer(cache, size_class);
}
