#include "large/ledger.h"

/* Any thread adds to `level` and `chunks`, and only the ledger's reader writes the rest. Relaxed
 * throughout: these are estimates, and publish nothing. */
struct entry {
    _Alignas(PA_CACHE_LINE) int64_t level;
    int64_t chunks;
    int64_t level_read;
    int64_t highest; /* Since its idle memory was last cleared. */
};

static struct entry ledger[PA_LEDGER_ENTRIES];
static struct entry mappings;
static uint64_t entries_in_use;
static size_t fresh;

int64_t pa_ledger_step;

static void add(struct pa_ledger_user *user, struct entry *entry, int64_t bytes, int64_t chunks)
{
    const int64_t moved =
        __atomic_add_fetch(&entry->level, bytes, __ATOMIC_RELAXED) - PA_PEEK(entry->level_read);

    __atomic_fetch_add(&entry->chunks, chunks, __ATOMIC_RELAXED);
    user->wants_review |= moved >= pa_ledger_step || moved <= -pa_ledger_step;
}

void pa_ledger_report(struct pa_ledger_user *user)
{
    if (user->unreported_bytes == 0 && user->unreported_chunks == 0)
        return;
    if ((PA_PEEK(entries_in_use) & pa_bit(user->entry)) == 0)
        __atomic_fetch_or(&entries_in_use, pa_bit(user->entry), __ATOMIC_RELAXED);
    add(user, &ledger[user->entry], user->unreported_bytes, user->unreported_chunks);
    user->unreported_bytes = 0;
    user->unreported_chunks = 0;
}

void pa_ledger_note_mapped(struct pa_ledger_user *user, int64_t bytes)
{
    add(user, &mappings, bytes, bytes > 0 ? 1 : -1);
}

void pa_ledger_balance(int64_t *bytes, int64_t *chunks)
{
    *bytes = PA_PEEK(mappings.level);
    *chunks = PA_PEEK(mappings.chunks);
    for (uint64_t left = PA_PEEK(entries_in_use); left != 0; left &= left - 1) {
        *bytes += PA_PEEK(ledger[pa_lowest_bit(left)].level);
        *chunks += PA_PEEK(ledger[pa_lowest_bit(left)].chunks);
    }
}

static int64_t read_level(struct entry *entry)
{
    const int64_t level = PA_PEEK(entry->level);

    if (level != entry->level_read)
        PA_POKE(entry->level_read, level);
    return level;
}

struct pa_ledger_totals pa_ledger_read(uint64_t entries)
{
    const int64_t mapped = read_level(&mappings);
    struct pa_ledger_totals totals = {.mapped = (size_t)PA_MAX(mapped, 0)};

    fresh += (size_t)PA_MAX(mapped - mappings.highest, 0);
    mappings.highest = mapped;
    for (uint64_t left = entries & PA_PEEK(entries_in_use); left != 0; left &= left - 1) {
        struct entry *entry = &ledger[pa_lowest_bit(left)];
        const int64_t level = read_level(entry);
        const int64_t chunks = PA_PEEK(entry->chunks);

        if (level > entry->highest) {
            fresh += (size_t)(level - entry->highest);
            entry->highest = level;
        }
        totals.level += (size_t)PA_MAX(level, 0);
        totals.chunks += (size_t)PA_MAX(chunks, 0);
        totals.idle += (size_t)(entry->highest - level);
    }
    totals.entries = entries & PA_PEEK(entries_in_use);
    totals.fresh = fresh;
    return totals;
}

void pa_ledger_clear_idle(uint64_t entries)
{
    for (uint64_t left = entries & PA_PEEK(entries_in_use); left != 0; left &= left - 1)
        ledger[pa_lowest_bit(left)].highest = read_level(&ledger[pa_lowest_bit(left)]);
}
