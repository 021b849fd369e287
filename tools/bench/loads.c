/* loads NAME [COUNT]: runs one timed load and prints its checksum. */
#include "loads.h"
#include "support.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static const struct load {
    const char *name;
    uint64_t (*run)(size_t count);
    size_t count;
    const char *counts;
} loads[] = {
    {"churn", load_churn, 10000000, "replacements among 1,000 small blocks"},
    {"churn-wide", load_churn_wide, 2000000, "replacements among 500,000 small blocks"},
    {"tree", load_tree, 22, "trees built, walked and torn down"},
    {"producer-consumer", load_producer_consumer, 1000000, "blocks passed between two threads"},
    {"server", load_server, 130, "generations of four threads, with blocks of 8-1000 B"},
    {"messages", load_messages, 300000, "blocks of 8-4000 B passed between two threads"},
    {"straddle", load_straddle, 6000000, "replacements among 500 blocks of 8-1000 B"},
    {"churn-even", load_churn_even, 10000000, "replacements among 500 blocks of 8-256 B"},
    {"crowd", load_crowd, 150000, "replacements by each of 64 threads, of 8-512 B"},
    {"big-churn", load_big_churn, 200, "replacements among 20 buffers of 5-25 MiB"},
    {"buffers", load_buffers, 400000, "replacements by each of two threads, of 8-4000 B"},
    {"swing", load_swing, 300, "rounds by each of 4 threads, of filling and emptying 4 MiB"},
    {"swing-crowd", load_swing_crowd, 40, "the same by each of 32 threads"},
    {"big-buffers", load_big_buffers, 400, "buffers of 1-12 MiB, used by each of two threads"},
    {"bursts", load_bursts, 2400, "bursts of small blocks and ones up to 16 KiB"},
    {"realloc", load_realloc, 6000000, "appends to growing buffers"},
    {"refill", load_refill, 10, "rounds of filling 32 MiB and emptying it"},
    {"big-heap", load_big_heap, 819, "MiB of small blocks, allocated and freed"},
    {"many-threads", load_many_threads, 1000, "threads alive at once, replacing small blocks"},
    {"start", load_start, 60, "short processes started"},
    {"fork", load_fork, 120, "short children forked"},
    {"pairs", load_pairs, 20000000, "malloc/free pairs of 64 B"},
};

static int usage(void)
{
    fputs("usage: loads NAME [COUNT]\n", stderr);
    for (size_t i = 0; i < COUNT_OF(loads); i++)
        fprintf(stderr, "  %-18s %9zu %s\n", loads[i].name, loads[i].count, loads[i].counts);
    return EXIT_USAGE;
}

int main(int argc, char **argv)
{
    if (argc < 2 || argc > 3)
        return usage();
    for (size_t i = 0; i < COUNT_OF(loads); i++) {
        if (strcmp(argv[1], loads[i].name) == 0) {
            printf("%016" PRIx64 "\n",
                   loads[i].run(argc == 3 ? parse_count(argv[2]) : loads[i].count));
            return EXIT_SUCCESS;
        }
    }
    return usage();
}
