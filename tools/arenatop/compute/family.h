/* Processes as a tree. */
#ifndef ARENATOP_COMPUTE_FAMILY_H
#define ARENATOP_COMPUTE_FAMILY_H

#include "compute/watch.h"

struct relative {
    struct watch *watch;
    unsigned depth;
    uint64_t branches; /* Bit d: its ancestor at depth d + 1, or itself, has a later sibling. */
};

/* Gives all the processes, each before its descendants, in memory that the caller frees. Those
 * between that do not use pyarena are passed over. */
struct relative *family_arrange(struct watch *const *members, size_t count);

/* The same in the order that they have, with none under another. */
struct relative *family_line_up(struct watch *const *members, size_t count);

/* The lines that lead to a process. `pieces` are for a gap, a trunk, a last branch and another. */
void family_draw_branch(char *text, size_t size, const struct relative *relative,
                        const char *const pieces[4]);

/* Takes out of each reading the samples that it inherited and that an earlier one has too. */
void family_count_inherited_once(const struct relative *relatives, size_t count);

#endif
