/* What the loader has mapped at an address. Takes no lock. */
#ifndef PYARENA_SAMPLER_IMAGE_H
#define PYARENA_SAMPLER_IMAGE_H

#include <link.h>

#include "os/compiler.h"

/* The pointers lead into the module, and last as long as it stays loaded. */
struct pa_image {
    uintptr_t start;
    uintptr_t end;
    uintptr_t bias;
    const struct link_map *map;
    const char *name; /* Empty for the program itself. */
    const ElfW(Phdr) * headers;
    size_t header_count; /* 0 if they cannot be found. */
    const uint8_t *build_id;
    size_t build_id_size;
    uintptr_t unwind_index; /* Its .eh_frame_hdr, or 0. */
};

/* Start-up only. */
void pa_image_init(void);

bool pa_image_find(uintptr_t address, struct pa_image *image);

/* These bytes lie in one readable part of it. */
bool pa_image_holds(const struct pa_image *image, uintptr_t address, size_t size);

#endif
