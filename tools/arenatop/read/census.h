/* The processes that live in other namespaces than arenatop: those in containers. */
#ifndef ARENATOP_READ_CENSUS_H
#define ARENATOP_READ_CENSUS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct foreigner {
    uint32_t pid;
    uint32_t inner_pid; /* 0 until somebody needs it. */
    uint64_t pid_namespace;
    uint64_t mount_namespace;
};

/* Sorted by mount namespace. All zero is a census that has not been taken. */
struct census {
    bool taken;
    struct foreigner *foreigners;
    size_t count;
    size_t room;
};

void census_take(struct census *census); /* Does nothing the second time. */

/* Our pid for the process that is `inner_pid` in another namespace, or 0. */
uint32_t census_find(struct census *census, uint64_t pid_namespace, uint32_t inner_pid);

void census_free(struct census *census);

#endif
