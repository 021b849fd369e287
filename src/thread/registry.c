#include "thread/registry.h"

#include <errno.h>

#include "os/region.h"
#include "policy/limits.h"
#include "policy/policy.h"
#include "telemetry/segment.h"
#include "thread/inherit.h"
#include "util/bounds.h"
#include "util/random.h"

enum { FREES_BEFORE_HEAP = 64, ORPHAN_PROBES = 8, THREAD_ENDED = -1 };

/* `lock` guards it all; `count`, `threads`, `warm` and `reused_at` may be read without it. */
static struct {
    struct pa_lock lock;
    struct pa_region region;
    size_t count;
    size_t threads;
    size_t probed;
    size_t warm;
    uint64_t reused_at; /* When a new thread last took a vacant heap. */
    struct pa_heap *vacant;
    uint64_t random;
    pthread_key_t key;
    bool has_key;
} registry;

static struct pa_lock shared_lock;

/* Counts up while the thread has no heap, or is THREAD_ENDED. */
static PA_THREAD_LOCAL int frees_without_heap;

size_t pa_registry_count(void)
{
    /* Acquire: pairs with the release in add_heap. */
    return __atomic_load_n(&registry.count, __ATOMIC_ACQUIRE);
}

struct pa_heap *pa_registry_heap(size_t index)
{
    return (struct pa_heap *)(void *)registry.region.base + index;
}

size_t pa_registry_threads(void)
{
    return PA_PEEK(registry.threads);
}

size_t pa_registry_cache_budget(void)
{
    const size_t threads = pa_registry_threads();
    const size_t share = PA_CACHE_BUDGET_IN_ALL / PA_MAX(threads, 1);

    return PA_MAX(PA_MIN(share, PA_CACHE_BUDGET_MAX), PA_CACHE_BUDGET_MIN);
}

static void move_counters_to_segment(struct pa_heap *heap)
{
    if (heap->cache.counters != &heap->own_counters)
        return;

    struct pa_heap_entry *entry = pa_segment_entry(PA_TABLE_HEAPS, heap->cache.index);

    if (entry != NULL) {
        *entry = heap->own_counters;
        pa_cache_count_in(&heap->cache, entry);
    }
}

static void move_counts(uint64_t *to, uint64_t *from, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        pa_counter_add(&to[i], from[i]);
        PA_POKE(from[i], 0);
    }
}

/* The caller holds the shared heap's lock. */
static void move_counts_to_shared(struct pa_heap_entry *own)
{
    struct pa_heap_entry *shared = pa_registry_heap(0)->cache.counters;

    move_counts(shared->allocs, own->allocs, PA_CLASSES);
    move_counts(shared->frees, own->frees, PA_CLASSES);
    move_counts(shared->medium_allocs, own->medium_allocs, PA_CLASSES);
    move_counts(shared->medium_frees, own->medium_frees, PA_CLASSES);
    move_counts(&shared->large_allocs, &own->large_allocs, 1);
    move_counts(&shared->large_frees, &own->large_frees, 1);
    move_counts(&shared->large_alloc_bytes, &own->large_alloc_bytes, 1);
    move_counts(&shared->large_free_bytes, &own->large_free_bytes, 1);
    move_counts(&shared->large_cached_bytes, &own->large_cached_bytes, 1);
    move_counts(&shared->fallbacks, &own->fallbacks, 1);
    move_counts(&shared->remote_frees, &own->remote_frees, 1);
}

void pa_registry_show_counts(struct pa_heap *heap)
{
    if (pa_segment_exists() && !pa_heap_is_shared(heap) && pa_lock_try(&shared_lock)) {
        move_counts_to_shared(&heap->own_counters);
        pa_lock_release(&shared_lock);
    }
}

static struct pa_heap *add_heap(void)
{
    const size_t index = registry.count;

    if (index == PA_MAX_HEAPS ||
        !pa_region_ensure(&registry.region, (index + 1) * sizeof(struct pa_heap)))
        return NULL;

    struct pa_heap *heap = pa_registry_heap(index);

    pa_heap_init(heap, index);
    pa_heap_restart_sampling(heap, pa_random_next(&registry.random));
    /* Release: whoever finds the count finds the heap. */
    __atomic_store_n(&registry.count, index + 1, __ATOMIC_RELEASE);
    return heap;
}

/* gettid would be a system call, which a sandbox may forbid. A thread's clock is named by its id.
 */
static uint32_t thread_id(void)
{
    clockid_t clock = 0;

    return pthread_getcpuclockid(pthread_self(), &clock) == 0 ? ~(uint32_t)clock >> 3 : 0;
}

static void occupy(struct pa_heap *heap)
{
    pthread_mutexattr_t robust;

    pthread_mutexattr_init(&robust);
    pthread_mutexattr_setrobust(&robust, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&heap->alive, &robust);
    (void)pthread_mutex_trylock(&heap->alive);
    heap->in_use = true;
    heap->last_thread = pthread_self();
    heap->growth = (struct pa_growth){0};
    PA_POKE(registry.threads, registry.threads + 1);
    move_counters_to_segment(heap);

    struct pa_heap_entry *counters = heap->cache.counters;
    struct pa_large_totals large = {0};

    pa_large_totals_add(&large, counters);
    counters->earlier_allocs = large.allocs;
    counters->earlier_frees = large.frees;
    for (size_t size_class = 0; size_class < PA_CLASSES; size_class++) {
        counters->earlier_allocs += counters->allocs[size_class];
        counters->earlier_frees += counters->frees[size_class];
    }
    counters->earlier_remote_frees = counters->remote_frees;
    counters->tid = thread_id();
    counters->state = PA_HEAP_IN_USE;
}

static void vacate(struct pa_heap *heap)
{
    heap->cache.counters->state = PA_HEAP_VACANT;
    heap->in_use = false;
    heap->next_vacant = registry.vacant;
    registry.vacant = heap;
}

static void set_warm(struct pa_heap *heap, bool is_warm)
{
    PA_POKE(registry.warm, registry.warm + is_warm - heap->is_warm);
    heap->is_warm = is_warm;
}

/* The caller holds `alive`, and not the lock. */
static void retire(struct pa_heap *heap)
{
    const bool stays_warm = pa_clock_now() - PA_PEEK(registry.reused_at) < PA_WARM_HEAP_LIFE &&
                            PA_PEEK(registry.warm) < pa_shard_count;

    if (!stays_warm)
        pa_cache_flush(&heap->cache, 0);
    pa_policy_review(&heap->cache.ledger, pa_clock_now());
    if (heap->cache.counters == &heap->own_counters && pa_segment_exists()) {
        pa_lock_acquire(&shared_lock);
        move_counts_to_shared(&heap->own_counters);
        pa_lock_release(&shared_lock);
    }
    pa_lock_acquire(&registry.lock);
    pthread_mutex_unlock(&heap->alive);
    vacate(heap);
    set_warm(heap, stays_warm);
    PA_POKE(registry.threads, registry.threads - 1);
    pa_lock_release(&registry.lock);
}

static void end_thread(void *ignored)
{
    struct pa_heap *heap = pa_thread_heap;

    (void)ignored;
    frees_without_heap = THREAD_ENDED;
    /* In a child that has not been tidied up, the heap still counts in the parent's segment. */
    if (heap == &pa_no_heap || !PA_PEEK(pa_bounds.ready))
        return;
    pa_thread_heap = (struct pa_heap *)(uintptr_t)&pa_no_heap;
    heap->last_pace = pa_pace;
    retire(heap);
}

/* A thread whose first allocation comes in its last round of destructors never runs end_thread.
 * Says whether it found the heap of one. */
static bool retire_orphans(size_t probes)
{
    bool found = false;

    for (; probes > 0; probes--) {
        pa_lock_acquire(&registry.lock);

        struct pa_heap *heap = pa_registry_heap(registry.probed++ % registry.count);
        const bool orphaned = heap->in_use && pthread_mutex_trylock(&heap->alive) == EOWNERDEAD;

        pa_lock_release(&registry.lock);
        if (orphaned) {
            pthread_mutex_consistent(&heap->alive);
            retire(heap);
            found = true;
        }
    }
    return found;
}

/* A thread that gets the stack of one that has ended most likely carries on its work. With its heap
 * too, the blocks of different tasks do not mix, and come to share cache lines. */
static struct pa_heap *take_vacant(void)
{
    struct pa_heap **chosen = &registry.vacant;

    for (struct pa_heap **place = chosen; *place != NULL && (*place)->is_warm;
         place = &(*place)->next_vacant) {
        if (pthread_equal((*place)->last_thread, pthread_self()))
            chosen = place;
    }

    struct pa_heap *heap = *chosen;

    if (heap != NULL)
        *chosen = heap->next_vacant;
    return heap;
}

static struct pa_heap *adopt(void)
{
    pa_lock_acquire(&registry.lock);
    /* Again while there are orphans: another thread may take the heap that this one retired. */
    for (bool hopeful = registry.count > 1; hopeful && registry.vacant == NULL;) {
        pa_lock_release(&registry.lock);
        hopeful = retire_orphans(ORPHAN_PROBES);
        pa_lock_acquire(&registry.lock);
    }

    struct pa_heap *heap = take_vacant();
    const bool was_warm = heap != NULL && heap->is_warm;

    if (heap != NULL) {
        PA_POKE(registry.reused_at, pa_clock_now());
        set_warm(heap, false);
    } else {
        heap = add_heap();
    }
    if (heap != NULL)
        occupy(heap);
    pa_lock_release(&registry.lock);
    if (heap == NULL)
        return NULL;
    /* A thread that fork left behind may have left blocks, and counts that are half made. */
    if (!was_warm) {
        pa_cache_flush(&heap->cache, 0);
        heap->flushed_at = pa_clock_now();
    } else {
        pa_pace = heap->last_pace;
    }
    heap->cache.budget = pa_registry_cache_budget();
    heap->cache.ledger.own_entries = 0;
    /* First, because pthread_setspecific may allocate. */
    pa_thread_heap = heap;
    if (registry.has_key) {
        const int saved_errno = errno;

        pthread_setspecific(registry.key, heap);
        errno = saved_errno;
    }
    return heap;
}

static struct pa_heap *enter_shared(void)
{
    pa_lock_acquire(&shared_lock);
    return pa_registry_heap(0);
}

void pa_registry_leave_shared(void)
{
    /* Nobody would come to empty it. */
    if (pa_registry_heap(0)->cache.capacity_bytes != 0)
        pa_cache_flush(&pa_registry_heap(0)->cache, 0);
    pa_lock_release(&shared_lock);
}

struct pa_heap *pa_registry_enter_slow(void)
{
    struct pa_heap *heap = frees_without_heap == THREAD_ENDED ? NULL : adopt();

    return heap != NULL ? heap : enter_shared();
}

struct pa_heap *pa_registry_enter_to_free_slow(void)
{
    if (frees_without_heap == THREAD_ENDED || frees_without_heap == FREES_BEFORE_HEAP)
        return pa_registry_enter_slow();
    frees_without_heap++;
    return enter_shared();
}

static void flush_vacant(bool all)
{
    pa_lock_acquire(&registry.lock);
    for (struct pa_heap *heap = registry.vacant; heap != NULL; heap = heap->next_vacant) {
        if (all || heap->is_warm)
            pa_cache_flush(&heap->cache, 0);
        set_warm(heap, false);
    }
    pa_lock_release(&registry.lock);
}

void pa_registry_flush_unowned(void)
{
    retire_orphans(pa_registry_count());
    pa_cache_flush_transfers(&enter_shared()->cache);
    pa_ledger_report(&pa_registry_heap(0)->cache.ledger);
    pa_registry_leave_shared();
    flush_vacant(true);
}

void pa_registry_cool(uint64_t now)
{
    if (PA_PEEK(registry.warm) != 0 && now >= PA_PEEK(registry.reused_at) + PA_WARM_HEAP_LIFE)
        flush_vacant(false);
}

static void publish_shared(void)
{
    struct pa_heap *shared = pa_registry_heap(0);

    shared->own_counters.state = PA_HEAP_SHARED;
    move_counters_to_segment(shared);
}

void pa_registry_reserve(void)
{
    pa_region_init(&registry.region, PA_MAX_HEAPS * sizeof(struct pa_heap));
}

bool pa_registry_init(uint64_t random)
{
    registry.random = random;
    if (!pa_region_ensure(&registry.region, 2 * sizeof(struct pa_heap)) || !add_heap())
        return false;
    publish_shared();
    registry.has_key = pthread_key_create(&registry.key, end_thread) == 0;
    return true;
}

void pa_registry_after_fork(uint64_t random)
{
    pa_lock_recover(&registry.lock);
    pa_lock_recover(&shared_lock);
    registry.random ^= random;
    registry.vacant = NULL;
    registry.threads = 0;
    registry.warm = 0;
    pa_inherit_counts(pa_registry_heap(0), registry.count);
    for (size_t index = registry.count; index-- > 1;) {
        struct pa_heap *heap = pa_registry_heap(index);

        pa_heap_restart_sampling(heap, pa_random_next(&registry.random));
        heap->is_warm = false;
        if (heap != pa_thread_heap)
            vacate(heap);
    }
    publish_shared();
    if (pa_thread_heap != &pa_no_heap)
        occupy(pa_thread_heap);
}
