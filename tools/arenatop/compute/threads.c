#include "compute/threads.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/number.h"

static void add_heap(struct threads *threads, uint32_t index, const struct pa_heap_entry *heap)
{
    const uint64_t earlier[] = {heap->earlier_allocs, heap->earlier_frees,
                                heap->earlier_remote_frees};
    struct thread thread = {.heap = index, .tid = heap->tid};
    struct pa_large_totals large = {0};

    pa_large_totals_add(&large, heap);
    uint64_t totals[] = {large.allocs, large.frees, heap->remote_frees};

    for (int c = 0; c < PA_SEGMENT_CLASSES; c++) {
        totals[THREAD_ALLOCS] += heap->allocs[c];
        totals[THREAD_FREES] += heap->frees[c];
    }
    for (int i = 0; i < THREAD_COUNTERS; i++) {
        thread.counts[i] = heap->state == PA_HEAP_IN_USE ? excess(totals[i], earlier[i]) : 0;
        threads->rows[0].counts[i] += totals[i] - thread.counts[i];
    }
    if (heap->state == PA_HEAP_IN_USE)
        threads->rows[threads->count++] = thread;
}

static uint64_t total_of(const struct threads *threads, int counter)
{
    uint64_t total = 0;

    for (size_t row = 0; row < threads->count; row++)
        total += threads->rows[row].counts[counter];
    return total;
}

/* Row 0 gets what no running thread accounts for. Its counts will not do for that: they take in a
 * thread's whole life when it ends. */
static void set_rates(struct threads *now, const struct threads *before)
{
    double seconds = seconds_of(excess(now->time_ns, before->time_ns));
    uint64_t explained[THREAD_COUNTERS] = {0};
    size_t old = 1;

    if (before->count == 0 || seconds <= 0)
        return;
    for (size_t row = 1; row < now->count; row++) {
        struct thread *thread = &now->rows[row];

        while (old < before->count && before->rows[old].heap < thread->heap)
            old++;
        bool known = old < before->count && before->rows[old].heap == thread->heap &&
                     before->rows[old].tid == thread->tid;
        for (int i = 0; i < THREAD_COUNTERS; i++) {
            uint64_t change = excess(thread->counts[i], known ? before->rows[old].counts[i] : 0);

            thread->rates[i] = (double)change / seconds;
            explained[i] += change;
        }
    }
    for (int i = 0; i < THREAD_COUNTERS; i++)
        now->rows[0].rates[i] =
            (double)excess(total_of(now, i), total_of(before, i) + explained[i]) / seconds;
}

void threads_update(struct threads *threads, const struct reading *reading)
{
    const uint32_t heaps = reading_count(reading, PA_TABLE_HEAPS);
    struct threads now = {
        .rows = must_have(calloc(heaps + 1, sizeof *now.rows)),
        .count = 1,
        .time_ns = reading->seen.time_ns,
    };

    for (uint32_t i = 0; i < heaps; i++) {
        struct pa_heap_entry heap;

        reading_entry(reading, PA_TABLE_HEAPS, i, &heap, sizeof heap);
        add_heap(&now, i, &heap);
    }
    set_rates(&now, threads);
    threads_free(threads);
    *threads = now;
}

void threads_free(struct threads *threads)
{
    free(threads->rows);
    *threads = (struct threads){0};
}
