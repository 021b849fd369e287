/* Where the memory is, and whose it is, when the figures support an answer. */
#ifndef ARENATOP_COMPUTE_DIAGNOSIS_H
#define ARENATOP_COMPUTE_DIAGNOSIS_H

#include "compute/part_growth.h"
#include "compute/site_rank.h"

struct diagnosis {
    const char *cause; /* A word for programs; NULL when no part stands out. */
    enum part part;
    bool growing;
    double rate;
    uint32_t size; /* Of the class that is most to blame, or 0. */
    double class_share;

    /* The frame's text is that of the symbols that named it. A site can grow while no part does. */
    bool has_site;
    struct site_frame site;
    enum site_order site_order;
    double site_figure;
};

/* `growth` and `timeline` are both NULL for a diagnosis of the present alone. */
void diagnose(struct diagnosis *diagnosis, const struct account *account,
              const struct part_growth *growth, const struct timeline *timeline);

/* Adds the site, if one stands out. This looks names up, and so can take a while. */
void diagnosis_find_site(struct diagnosis *diagnosis, const struct account *account,
                         struct readings readings, struct symbols *symbols);

#endif
