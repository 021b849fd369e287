/* sharing NAME THREADS: plays a load on the heap's own code, set up as for a processor for each
 * thread, and prints each cache line that several threads wrote: see watcher.h. */
#include "heap/allocate.h"
#include "heap/lifecycle.h"
#include "large/glibc.h"
#include "small/bin.h"
#include "support.h"
#include "watcher.h"

#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { CALLS = 8000000, SLOTS = 2000, FILLED = 2 * MIB };

struct player {
    _Alignas(2 * CACHE_LINE) size_t number;
    size_t calls;
    uint64_t random;
    void **blocks;
    pthread_t thread;
    atomic_bool full; /* Set by a producer and cleared by its consumer, in sequential order. */
};

static struct player *players;
static size_t player_count;
static pthread_barrier_t barrier;

void pa_glibc_bind(void)
{
    pa_glibc = (struct pa_glibc){malloc,      calloc, realloc, memalign, free, malloc_usable_size,
                                 malloc_trim, mallopt};
}

static void *allocate(struct player *player, size_t least, size_t most)
{
    player->calls++;
    return must(pa_allocate(random_between(&player->random, least, most), NULL));
}

static void free_all(struct player *player, void **blocks, size_t count)
{
    player->calls += count;
    for (size_t i = 0; i < count; i++)
        pa_free(blocks[i]);
}

static void churn(struct player *player)
{
    void **slot = &player->blocks[random_below(&player->random, SLOTS)];

    free_all(player, slot, *slot != NULL);
    *slot = allocate(player, 8, 1000);
}

static void fill_and_empty(struct player *player, size_t least, size_t most)
{
    const size_t count = FILLED / ((least + most) / 2);

    for (size_t i = 0; i < count; i++)
        player->blocks[i] = allocate(player, least, most);
    free_all(player, player->blocks, count);
}

static void refill(struct player *player)
{
    fill_and_empty(player, 16, 256);
}

static void swing(struct player *player)
{
    fill_and_empty(player, 600, (size_t)16 * KIB);
}

static void pass_on(struct player *player)
{
    struct player *producer = &players[player->number / 2 * 2];

    while (atomic_load(&producer->full) == (player == producer))
        sched_yield();
    if (player != producer)
        free_all(player, producer->blocks, SLOTS);
    for (size_t i = 0; player == producer && i < SLOTS; i++)
        player->blocks[i] = allocate(player, 16, 256);
    atomic_store(&producer->full, player == producer);
}

static const struct load {
    const char *name;
    void (*step)(struct player *);
} loads[] = {{"churn", churn}, {"refill", refill}, {"pairs", pass_on}, {"swing", swing}}, *chosen;

static void *play(void *argument)
{
    struct player *player = argument;

    watcher_join(player->number);
    pthread_barrier_wait(&barrier);
    while (player->calls < CALLS / player_count)
        chosen->step(player);
    pthread_barrier_wait(&barrier);
    return NULL;
}

int main(int argc, char **argv, char **environment)
{
    size_t calls = 0;

    for (size_t i = 0; argc == 3 && i < COUNT_OF(loads); i++)
        chosen = strcmp(argv[1], loads[i].name) == 0 ? &loads[i] : chosen;
    if (chosen == NULL || (player_count = parse_count(argv[2])) > 64 || player_count % 2 != 0) {
        fputs("usage: sharing churn|refill|pairs|swing THREADS (even, up to 64)\n", stderr);
        return EXIT_USAGE;
    }
    pa_page_size = (size_t)getpagesize();
    if (!pa_start(argv, environment, 1))
        die("cannot start the heap");
    pa_bins_init(player_count);
    mallopt(M_ARENA_MAX, 8 * (int)player_count);
    players = table_new(player_count, sizeof *players);
    pthread_barrier_init(&barrier, NULL, (unsigned)player_count);
    for (size_t i = 0; i < player_count; i++) {
        players[i].number = players[i].random = i;
        players[i].blocks = table_new(FILLED / 16, sizeof(void *));
        players[i].thread = thread_start(play, &players[i]);
    }
    for (size_t i = 0; i < player_count; i++) {
        thread_join(players[i].thread);
        calls += players[i].calls;
    }
    watcher_print((double)calls / 1e6);
    pa_at_exit();
    return EXIT_SUCCESS;
}
