/* The process that looks names up.
 *
 * A segment can name any file, and the file can be damaged, or change while it is mapped. So the
 * parsing happens in a child, which runs as the reading's author and has a deadline: it reads
 * nothing that the author could not, and if it crashes or hangs, only names are lost. */
#ifndef ARENATOP_NAMES_RESOLVER_H
#define ARENATOP_NAMES_RESOLVER_H

#include <sys/types.h>

#include "names/binary.h"
#include "read/reading.h"

/* All zero is a resolver with no child yet. It serves the readings of one program. */
struct resolver {
    pid_t child;
    int socket;
    unsigned failures;
};

struct answer {
    uint32_t count; /* 0 if the module's file cannot be found or read. */
    struct place places[INLINE_LIMIT];
};

/* `module` is below module_count. `number` is below MODULE_LIMIT, and the same for that file in
 * every reading. The text in the answer is unchecked, and may lack its NUL. */
void resolver_ask(struct resolver *resolver, const struct reading *reading, uint32_t module,
                  uint32_t number, uint64_t offset, struct answer *answer);

void resolver_stop(struct resolver *resolver);

#endif
