#include "segment.h"

#include <check.h>
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

const struct pa_segment_header *segment_map(void)
{
    char pattern[4096];
    glob_t found;

    snprintf(pattern, sizeof pattern, "%s/" PA_SEGMENT_PREFIX "*-%d-*", getenv("PYARENA_DIR"),
             getpid());
    if (glob(pattern, 0, NULL, &found) != 0)
        return NULL;

    const int file = open(found.gl_pathv[0], O_RDONLY);
    const void *segment = mmap(NULL, PA_SEGMENT_MAX_SIZE, PROT_READ, MAP_SHARED, file, 0);

    ck_assert_ptr_ne(segment, MAP_FAILED);
    close(file);
    globfree(&found);
    return segment;
}

const void *segment_entry(const struct pa_segment_header *segment, enum pa_table_id table,
                          uint32_t index)
{
    const struct pa_table_header *header = &segment->tables[table];
    const uint32_t section = pa_table_section(header->first_count, index);
    const size_t place = index - pa_table_section_start(header->first_count, section);

    ck_assert_uint_lt(index, header->count);
    return (const char *)segment + header->section_offsets[section] + place * header->entry_size;
}
