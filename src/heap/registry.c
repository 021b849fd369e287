#include "heap/registry.h"

#include <errno.h>

#include "heap/cache.h"
#include "heap/countdown.h"
#include "heap/front.h"
#include "heap/inbox.h"
#include "os/clock.h"
#include "os/region.h"
#include "small/bin.h"
#include "small/shelf.h"
#include "telemetry/segment.h"
#include "util/gate.h"
#include "util/random.h"

#define LARGE_BUDGET_IN_ALL (32 * PA_MIB)
#define LARGE_BUDGET_MAX (2 * PA_MIB)

enum { FREES_BEFORE_HEAP = 64, ORPHAN_PROBES = 8, THREAD_ENDED = -1 };

/* `lock` guards it all; `count` and `threads` may be read without it. */
static struct {
    struct pa_lock lock;
    struct pa_region region;
    size_t count;
    size_t threads;
    size_t probed;
    struct pa_heap *vacant;
    uint64_t random;
    pthread_key_t key;
    bool has_key;
    size_t dropped[PA_CLASSES];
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
    return &((struct pa_heap_storage *)(void *)registry.region.base)[index].heap;
}

size_t pa_registry_threads(void)
{
    return PA_PEEK(registry.threads);
}

size_t pa_registry_dropped(size_t size_class)
{
    return registry.dropped[size_class];
}

size_t pa_registry_large_budget(void)
{
    const size_t threads = pa_registry_threads();
    const size_t share = LARGE_BUDGET_IN_ALL / PA_MAX(threads, 1);

    return PA_MAX(PA_MIN(share, LARGE_BUDGET_MAX), PA_LARGE_BUDGET_MIN);
}

static void move_counters_to_segment(struct pa_heap *heap)
{
    if (heap->counters != &heap->own_counters)
        return;

    struct pa_heap_entry *entry = pa_segment_entry(PA_TABLE_HEAPS, heap->index);

    if (entry != NULL) {
        *entry = heap->own_counters;
        pa_heap_count_in(heap, entry);
    }
}

static void restart_sampling(struct pa_heap *heap)
{
    heap->random = pa_random_next(&registry.random);
    heap->large_gap = pa_countdown_draw(heap);
}

static struct pa_heap *add_heap(void)
{
    const size_t index = registry.count;

    if (index == PA_MAX_HEAPS ||
        !pa_region_ensure(&registry.region, (index + 1) * sizeof(struct pa_heap_storage)))
        return NULL;

    struct pa_heap *heap = pa_registry_heap(index);

    pa_heap_init(heap, index);
    heap->stride = heap->large_countdown = PA_STRIDE_MIN;
    restart_sampling(heap);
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
    PA_POKE(registry.threads, registry.threads + 1);
    move_counters_to_segment(heap);

    struct pa_heap_entry *counters = heap->counters;
    uint64_t allocs = pa_large_totals_of(counters).allocs;
    uint64_t frees = counters->large_frees;

    for (size_t size_class = 0; size_class < PA_CLASSES; size_class++) {
        allocs += counters->allocs[size_class];
        frees += counters->frees[size_class];
    }
    counters->earlier_allocs = allocs;
    counters->earlier_frees = frees;
    counters->earlier_remote_frees = counters->remote_frees;
    counters->tid = thread_id();
    counters->state = PA_HEAP_IN_USE;
}

static void vacate(struct pa_heap *heap)
{
    heap->counters->state = PA_HEAP_VACANT;
    heap->in_use = false;
    heap->next_vacant = registry.vacant;
    registry.vacant = heap;
}

/* The caller holds `alive`, and not the lock. */
static void retire(struct pa_heap *heap)
{
    pa_cache_flush_all(heap);
    pa_lock_acquire(&registry.lock);
    pthread_mutex_unlock(&heap->alive);
    vacate(heap);
    PA_POKE(registry.threads, registry.threads - 1);
    pa_lock_release(&registry.lock);
}

static void end_thread(void *ignored)
{
    struct pa_heap *heap = pa_thread_heap;

    (void)ignored;
    frees_without_heap = THREAD_ENDED;
    /* In a child that has not been tidied up, the heap still counts in the parent's segment. */
    if (heap == &pa_no_heap || !PA_PEEK(pa_gate.ready))
        return;
    pa_thread_heap = (struct pa_heap *)(uintptr_t)&pa_no_heap;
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

static struct pa_heap *adopt(void)
{
    pa_lock_acquire(&registry.lock);
    /* Again while there are orphans: another thread may take the heap that this one retired. */
    for (bool hopeful = registry.count > 1; hopeful && registry.vacant == NULL;) {
        pa_lock_release(&registry.lock);
        hopeful = retire_orphans(ORPHAN_PROBES);
        pa_lock_acquire(&registry.lock);
    }

    struct pa_heap *heap = registry.vacant;

    if (heap != NULL)
        registry.vacant = heap->next_vacant;
    else
        heap = add_heap();
    if (heap != NULL)
        occupy(heap);
    pa_lock_release(&registry.lock);
    if (heap == NULL)
        return NULL;
    heap->large.budget = pa_registry_large_budget();
    heap->flushed_at = pa_clock_now();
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

void pa_registry_flush_unowned(void)
{
    retire_orphans(pa_registry_count());
    pa_cache_flush_all(enter_shared());
    pa_registry_leave_shared();
}

static void publish_shared(void)
{
    struct pa_heap *shared = pa_registry_heap(0);

    shared->own_counters.state = PA_HEAP_SHARED;
    move_counters_to_segment(shared);
}

void pa_registry_reserve(void)
{
    pa_region_init(&registry.region, PA_MAX_HEAPS * sizeof(struct pa_heap_storage));
}

bool pa_registry_init(uint64_t random)
{
    registry.random = random;
    if (!pa_region_ensure(&registry.region, 2 * sizeof(struct pa_heap_storage)) || !add_heap())
        return false;
    publish_shared();
    registry.has_key = pthread_key_create(&registry.key, end_thread) == 0;
    return true;
}

/* Adds a heap's part to the inherited counts, which start as the blocks that are out of the bins.
 */
static void inherit(struct pa_heap *heap, struct pa_heap_entry *inherited)
{
    const bool vanished = pa_heap_is_shared(heap) ? pa_lock_recover(&shared_lock)
                                                  : heap->in_use && heap != pa_thread_heap;

    for (size_t size_class = 0; size_class < PA_CLASSES; size_class++) {
        const size_t cached = pa_cache_count(heap, size_class);

        inherited->allocs[size_class] = pa_subtract_or_zero(inherited->allocs[size_class], cached);
        if (vanished)
            registry.dropped[size_class] += cached;
    }
    if (vanished)
        pa_cache_drop_all(heap);
    pa_inbox_drop(heap);

    const struct pa_front_contents front = pa_front_contents(heap);

    inherited->large_allocs +=
        (uint64_t)heap->glibc_blocks - front.blocks - pa_large_cache_count(&heap->large);
    inherited->large_alloc_bytes += (uint64_t)heap->glibc_bytes - front.bytes - heap->large.bytes;
    heap->own_counters =
        (struct pa_heap_entry){.large_cached_bytes = heap->large.bytes, .front_bytes = front.bytes};
    pa_heap_count_in(heap, &heap->own_counters);
    restart_sampling(heap);
    for (size_t cache = 0; heap == pa_thread_heap && cache < PA_CACHES; cache++)
        pa_countdown_restart(heap, cache);
}

void pa_registry_after_fork(uint64_t random)
{
    struct pa_heap_entry inherited = {0};

    pa_lock_recover(&registry.lock);
    registry.random ^= random;
    registry.vacant = NULL;
    registry.threads = 0;
    for (size_t size_class = 0; size_class < PA_CLASSES; size_class++)
        inherited.allocs[size_class] = pa_subtract_or_zero(
            pa_bins_out(size_class), pa_shelves_count(size_class) + registry.dropped[size_class]);
    for (size_t index = registry.count; index-- > 0;) {
        struct pa_heap *heap = pa_registry_heap(index);

        inherit(heap, &inherited);
        if (index != 0 && heap != pa_thread_heap)
            vacate(heap);
    }
    if ((int64_t)inherited.large_allocs < 0 || (int64_t)inherited.large_alloc_bytes < 0)
        inherited.large_allocs = inherited.large_alloc_bytes = 0;
    pa_registry_heap(0)->own_counters = inherited;
    publish_shared();
    if (pa_thread_heap != &pa_no_heap)
        occupy(pa_thread_heap);
}
