/* The loads that run on several threads. */
#include "loads.h"
#include "support.h"

#include <sched.h>
#include <stdatomic.h>

enum { QUEUE_LENGTH = 4096, QUEUE_BATCH = 64 };

/* One producer and one consumer; consumed <= produced <= consumed + QUEUE_LENGTH. Each publishes
 * its position once a batch, with a release that the other's acquire in wait_for() pairs with, so
 * that the queue costs less than the allocator. */
struct queue {
    _Alignas(2 * CACHE_LINE) atomic_size_t produced;
    size_t total;
    size_t largest; /* 0 for the usual small sizes. */
    _Alignas(2 * CACHE_LINE) atomic_size_t consumed;
    _Alignas(2 * CACHE_LINE) uint64_t *blocks[QUEUE_LENGTH];
};

static void wait_for(atomic_size_t *position, size_t wanted)
{
    while (atomic_load_explicit(position, memory_order_acquire) < wanted)
        sched_yield();
}

static size_t batch_end(size_t start, size_t total)
{
    return total - start < QUEUE_BATCH ? total : start + QUEUE_BATCH;
}

static void *produce(void *argument)
{
    struct queue *queue = argument;
    const size_t total = queue->total;
    const size_t largest = queue->largest;
    uint64_t random = 7;

    for (size_t i = 0; i < total;) {
        const size_t end = batch_end(i, total);

        if (end > QUEUE_LENGTH)
            wait_for(&queue->consumed, end - QUEUE_LENGTH);
        for (; i < end; i++) {
            const size_t size =
                largest == 0 ? random_small_size(&random) : random_between(&random, 8, largest);

            queue->blocks[i % QUEUE_LENGTH] = block_new(size, i);
        }
        atomic_store_explicit(&queue->produced, end, memory_order_release);
    }
    return NULL;
}

/* Left alone, the scheduler keeps the pair on one processor in some runs, which makes them up to
 * ten times faster: no block then crosses between caches. */
static void pin_apart(pthread_t first, pthread_t second)
{
    const pthread_t threads[] = {first, second};
    size_t pinned = 0;
    cpu_set_t allowed;

    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return;
    for (size_t cpu = 0; cpu < CPU_SETSIZE && pinned < COUNT_OF(threads); cpu++) {
        if (CPU_ISSET(cpu, &allowed)) {
            cpu_set_t one;

            CPU_ZERO(&one);
            CPU_SET(cpu, &one);
            pthread_setaffinity_np(threads[pinned++], sizeof one, &one);
        }
    }
}

static uint64_t pass_blocks(size_t count, size_t largest)
{
    struct queue *queue = table_new(1, sizeof *queue);
    uint64_t sum = 0;

    queue->total = count;
    queue->largest = largest;
    const pthread_t producer = thread_start(produce, queue);

    pin_apart(pthread_self(), producer);
    for (size_t i = 0; i < count;) {
        const size_t end = batch_end(i, count);

        wait_for(&queue->produced, end);
        for (; i < end; i++)
            sum = sum * 31 + block_drop(queue->blocks[i % QUEUE_LENGTH]);
        atomic_store_explicit(&queue->consumed, end, memory_order_release);
    }
    thread_join(producer);
    return sum;
}

uint64_t load_producer_consumer(size_t count)
{
    return pass_blocks(count, 0);
}

uint64_t load_messages(size_t count)
{
    return pass_blocks(count, 4000);
}

/* Blocks that one thread at a time replaces at random. They outlive it, and pass to another. */
struct worker {
    _Alignas(2 * CACHE_LINE) uint64_t **blocks;
    size_t slots;
    size_t replacements;
    size_t largest;
    uint64_t random;
    uint64_t sum;
    pthread_t thread;
    pthread_barrier_t *barrier; /* If set, passed before the work and after it. */
};

static void *work(void *argument)
{
    struct worker *worker = argument;
    uint64_t random = worker->random;
    uint64_t sum = worker->sum;

    if (worker->barrier != NULL)
        pthread_barrier_wait(worker->barrier);
    for (size_t i = 0; i < worker->replacements; i++) {
        uint64_t **slot = &worker->blocks[random_below(&random, worker->slots)];

        if (*slot != NULL)
            sum = sum * 31 + block_drop(*slot);
        *slot = block_new(random_between(&random, 8, worker->largest), i);
    }
    worker->random = random;
    worker->sum = sum;
    if (worker->barrier != NULL)
        pthread_barrier_wait(worker->barrier);
    return NULL;
}

static struct worker *workers_start(size_t count, const struct worker *model)
{
    struct worker *workers = table_new(count, sizeof *workers);
    uint64_t **blocks = table_new(count * model->slots, sizeof *blocks);

    for (size_t i = 0; i < count; i++) {
        workers[i] = *model;
        workers[i].blocks = blocks + i * model->slots;
        workers[i].random = i;
        workers[i].thread = thread_start(work, &workers[i]);
    }
    return workers;
}

static uint64_t workers_finish(struct worker *workers, size_t count)
{
    uint64_t sum = 0;

    for (size_t i = 0; i < count; i++) {
        thread_join(workers[i].thread);
        sum += workers[i].sum + blocks_drop(workers[i].blocks, workers[i].slots);
    }
    return sum;
}

/* Each new thread takes over the blocks of one that has ended, while the others run on. */
uint64_t load_server(size_t count)
{
    enum { THREADS = 4 };
    const struct worker model = {.slots = 2000, .replacements = 10000, .largest = 1000};
    struct worker *workers = workers_start(THREADS, &model);

    for (size_t i = THREADS; i < count * THREADS; i++) {
        struct worker *worker = &workers[i % THREADS];

        thread_join(worker->thread);
        worker->thread = thread_start(work, worker);
    }
    return workers_finish(workers, THREADS);
}

/* Whether the next block is small or large is a toss-up, and little else takes any time. */
uint64_t load_straddle(size_t count)
{
    const struct worker model = {.slots = 500, .replacements = count, .largest = 1000};

    return workers_finish(workers_start(1, &model), 1);
}

uint64_t load_churn_even(size_t count)
{
    const struct worker model = {.slots = 500, .replacements = count, .largest = 256};

    return workers_finish(workers_start(1, &model), 1);
}

/* Many more threads than processors, so that some are stopped while they hold a lock. */
uint64_t load_crowd(size_t count)
{
    enum { THREADS = 64 };
    const struct worker model = {.slots = 2000, .replacements = count, .largest = 512};

    return workers_finish(workers_start(THREADS, &model), THREADS);
}

/* Like a cache of pages or messages: nearly all of its 100 MiB is in large blocks. */
uint64_t load_buffers(size_t count)
{
    enum { THREADS = 2 };
    const struct worker model = {.slots = 25000, .replacements = count, .largest = 4000};

    return workers_finish(workers_start(THREADS, &model), THREADS);
}

/* Each thread does the same work at any `count`, so that every cost should grow in proportion. */
uint64_t load_many_threads(size_t count)
{
    pthread_barrier_t barrier;
    const struct worker model = {
        .slots = 200, .replacements = 20000, .largest = 256, .barrier = &barrier};

    pthread_barrier_init(&barrier, NULL, (unsigned)count);
    const uint64_t sum = workers_finish(workers_start(count, &model), count);

    pthread_barrier_destroy(&barrier);
    return sum;
}
