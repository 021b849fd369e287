/* All that a target stands for: one process, a process and its descendants, or a recorded run. */
#ifndef ARENATOP_COMPUTE_SERVICE_H
#define ARENATOP_COMPUTE_SERVICE_H

#include "compute/family.h"
#include "compute/roster.h"

/* Start from all zero, open `head.target`, and perhaps set `is_tree`. The rest is valid once an
 * update has succeeded. */
struct service {
    struct watch head;
    bool is_tree; /* A name that matches a family sets it too. */
    struct roster others;

    struct relative *members; /* The head among them. Blocks that they share are in one of them. */
    size_t count;
    struct readings readings;            /* Theirs, the head's first. */
    const struct reading **own_readings; /* The array behind them. */
    struct account account;
    double rate;
    /* The member that is growing most, or else the one with the most of the part to blame. */
    const struct watch *lead;
    struct diagnosis diagnosis; /* The lead's own if that is growing. With no site. */
};

bool service_update(struct service *service, struct read_plan plan, struct problem *problem);

/* Whether it is shown as a sum, and not as its head alone. */
static inline bool service_is_sum(const struct service *service)
{
    return service->is_tree || service->count > 1;
}

/* Its diagnosis, with the site. */
struct diagnosis service_diagnosis(const struct service *service, struct symbols *symbols);
struct diagnosis watch_diagnosis(const struct watch *watch, struct symbols *symbols);

/* Why its account is not measured, as a sentence; or "". */
const char *service_excuse(const struct service *service);

void service_close(struct service *service);

#endif
