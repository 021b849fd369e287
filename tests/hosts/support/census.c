#include "census.h"

#include "host.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool is_named_for(const char *name, pid_t pid)
{
    const size_t prefix = strlen(PA_SEGMENT_PREFIX);
    const char *dash = strncmp(name, PA_SEGMENT_PREFIX, prefix) ? NULL : strchr(name + prefix, '-');

    return dash != NULL && strtol(dash + 1, NULL, 10) == pid;
}

const char *segment_directory(void)
{
    const char *directory = getenv("PYARENA_DIR");

    EXPECT(directory != NULL);
    return directory;
}

int find_segments(pid_t pid, char path[PATH_MAX])
{
    const char *directory = segment_directory();
    _Alignas(struct dirent64) char entries[4096];
    ssize_t length;
    int found = 0;
    const int file = open(directory, O_RDONLY | O_DIRECTORY);

    while ((length = getdents64(file, entries, sizeof entries)) > 0) {
        for (ssize_t offset = 0; offset < length;) {
            const struct dirent64 *entry = (const struct dirent64 *)(entries + offset);

            if (is_named_for(entry->d_name, pid)) {
                snprintf(path, PATH_MAX, "%s/%s", directory, entry->d_name);
                found++;
            }
            offset += entry->d_reclen;
        }
    }
    EXPECT_EQUAL(length, 0);
    close(file);
    return found;
}

static void read_entry(int file, const struct pa_table_header *table, uint32_t index, void *entry,
                       size_t size)
{
    EXPECT(table->first_count != 0);
    const uint32_t section = pa_table_section(table->first_count, index);
    const uint64_t position = index - pa_table_section_start(table->first_count, section);
    const uint64_t offset = table->section_offsets[section] + position * table->entry_size;

    EXPECT_EQUAL(pread(file, entry, size, (off_t)offset), size);
}

static void sum_heaps(int file, struct census *census)
{
    const struct pa_table_header *table = &census->header.tables[PA_TABLE_HEAPS];

    for (uint32_t i = 0; i < table->count; i++) {
        struct pa_heap_entry heap;

        read_entry(file, table, i, &heap, sizeof heap);
        for (size_t c = 0; c < PA_SEGMENT_CLASSES; c++) {
            census->live[c] += (int64_t)(heap.allocs[c] - heap.frees[c]);
            census->small_allocs += (int64_t)heap.allocs[c];
        }

        struct pa_large_totals large = {0};

        pa_large_totals_add(&large, &heap);
        census->large_live += (int64_t)(large.allocs - large.frees);
        census->large_live_bytes += (int64_t)(large.alloc_bytes - large.free_bytes);
        census->large_cached_bytes += (int64_t)large.cached_bytes;
        census->fallbacks += (int64_t)heap.fallbacks;
    }
}

static void count_records(int file, enum pa_table_id id, struct census *census)
{
    const struct pa_table_header *table = &census->header.tables[id];
    struct pa_snapshot_record largest;

    EXPECT_AT_MOST(table->entry_size, sizeof largest);
    for (uint32_t i = 0; i < table->count && i < table->written; i++) {
        read_entry(file, table, i, &largest, table->entry_size);
        if (largest.header.checksum == pa_record_checksum(&largest, table->entry_size) &&
            largest.header.number % table->capacity == i)
            census->whole_records++;
        else
            census->torn_records++;
    }
}

struct census census_of_file(const char *path)
{
    struct census census = {0};
    struct flock lock = {.l_type = F_RDLCK};
    const int file = open(path, O_RDONLY);

    EXPECT_EQUAL(pread(file, &census.header, sizeof census.header, 0), sizeof census.header);
    EXPECT(census.header.magic == PA_SEGMENT_MAGIC);
    EXPECT_EQUAL(fcntl(file, F_OFD_GETLK, &lock), 0);
    census.locked = lock.l_type != F_UNLCK;
    sum_heaps(file, &census);
    count_records(file, PA_TABLE_SNAPSHOTS, &census);
    count_records(file, PA_TABLE_SECONDS, &census);
    count_records(file, PA_TABLE_EVENTS, &census);
    close(file);
    return census;
}

struct census census_of(pid_t pid)
{
    char path[PATH_MAX];

    EXPECT_EQUAL(find_segments(pid, path), 1);
    return census_of_file(path);
}

int64_t live_blocks(pid_t pid, size_t size)
{
    return census_of(pid).live[(size - 1) / PA_SEGMENT_CLASS_STEP];
}
