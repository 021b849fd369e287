#include "object/publish.h"

#include <errno.h>
#include <sys/mman.h>

#include "object/private.h"

_Static_assert((int)PA_SEGMENT_GENERATIONS == (int)PYARENA_GC_GENERATIONS, "one entry each");

static uint64_t unread_count;
static uint64_t *not_looked;
static uint64_t *no_page = &unread_count;

uint64_t **pa_published_count = &not_looked;

/* Without such a page, the count is published only along with the other figures. */
static uint64_t **map_page_wiped_on_fork(void)
{
    const int saved_errno = errno;
    const size_t size = sizeof *pa_published_count; /* The kernel rounds it up. */
    void *page = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (page != MAP_FAILED && madvise(page, size, MADV_WIPEONFORK) != 0) {
        munmap(page, size);
        page = MAP_FAILED;
    }
    errno = saved_errno;
    return page == MAP_FAILED ? &no_page : page;
}

static void publish(struct pa_generation_entry *entry, const pyarena_gc_stats *stats)
{
    PA_POKE(entry->count, stats->count);
    PA_POKE(entry->threshold, stats->threshold);
    PA_POKE(entry->collections, stats->collections);
    PA_POKE(entry->collected, stats->collected);
    PA_POKE(entry->total_pause_ns, stats->total_pause_ns);
    PA_POKE(entry->last_pause_ns, stats->last_pause_ns);
    PA_POKE(entry->longest_pause_ns, stats->longest_pause_ns);
    PA_POKE(entry->automatic, pa_collection_is_automatic());
}

void pa_publish_all(void)
{
    struct pa_generation_entry *entries = pyarena_private_generations();

    if (pa_published_count == &not_looked)
        pa_published_count = map_page_wiped_on_fork();
    if (pa_published_count != &no_page)
        *pa_published_count = entries != NULL ? &entries[0].count : &unread_count;
    for (int age = 0; entries != NULL && age < PYARENA_GC_GENERATIONS; age++)
        publish(&entries[age], &pa_generations.ages[age].stats);
}

void pa_publish_after_fork(void)
{
    if (pa_published_count != &not_looked)
        pa_publish_all();
}
