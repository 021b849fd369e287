/* A diagnosis in words: the part, its rate, the site, and what to do next. */
#ifndef ARENATOP_PRINT_VERDICT_H
#define ARENATOP_PRINT_VERDICT_H

#include "compute/service.h"

struct verdict {
    struct diagnosis diagnosis;
    uint32_t pid;   /* Of the process that it is mostly about. */
    char text[768]; /* Empty if there is nothing to say. */
};

/* With NULL for the symbols, it names no site. */
struct verdict verdict_of_watch(const struct watch *watch, struct symbols *symbols);
struct verdict verdict_of_service(const struct service *service, struct symbols *symbols);

/* What the account's parts add up to: "RSS", "PSS" or "the heap". */
const char *whole_name(const struct account *account);

#endif
