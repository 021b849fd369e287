/* The sampler's tables, with every index in them checked. */
#ifndef ARENATOP_READ_SITE_TABLES_H
#define ARENATOP_READ_SITE_TABLES_H

#include "read/reading.h"

/* Several times what the library writes. They bound the work that a damaged segment can cause. */
enum { SITE_LIMIT = 1 << 16, SITE_DEPTH_LIMIT = 128, MODULE_LIMIT = 1 << 12 };

extern const struct read_plan READ_SITES; /* Everything, with more care for each big sample. */

uint32_t site_count(const struct reading *reading);
uint32_t module_count(const struct reading *reading);

/* Its frames exist, and its class and past are in range. An index past the end gives zeroes. */
void site_entry(const struct reading *reading, uint32_t site, struct pa_site_entry *entry);

/* For a site that exists, in version 1. */
void site_history(const struct reading *reading, uint32_t site, struct pa_site_history *history);

/* The `*size` unchecked bytes of a name; none if the segment had no room for it. */
const char *site_text(const struct reading *reading, uint32_t place, size_t *size);

/* `level` is below the site's depth. The module exists, or is one of the two made up. */
struct pa_frame_entry site_frame_entry(const struct reading *reading,
                                       const struct pa_site_entry *site, uint32_t level);

/* Its path is NUL-terminated, and its build id fits. */
void module_entry(const struct reading *reading, uint32_t module, struct pa_module_entry *entry);

/* False for a vacant entry or one that makes no sense. Otherwise 0 < size <= weight. */
bool sample_entry(const struct reading *reading, uint32_t index, struct pa_sample_entry *entry);

/* Changes the reading's own copy. */
void site_table_write(struct reading *reading, enum pa_table_id table, uint32_t index,
                      size_t offset, const void *field, size_t size);

/* The class of a sample's site. */
unsigned sample_class(const struct reading *reading, const struct pa_sample_entry *sample);

/* Two hexadecimal digits for each byte. */
struct build_id {
    char text[2 * sizeof((struct pa_module_entry *)0)->build_id + 1];
};

struct build_id module_build_id(const struct pa_module_entry *module);

#endif
