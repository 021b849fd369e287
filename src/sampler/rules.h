/* The rules learnt so far, by address. Finding one takes no lock; learning one takes only its own.
 */
#ifndef PYARENA_SAMPLER_RULES_H
#define PYARENA_SAMPLER_RULES_H

#include "sampler/image.h"
#include "sampler/rule.h"

/* Spares one walk from looking up the same module again. Start with `end` 0. */
struct pa_rule_memo {
    struct pa_image image;
    uint64_t stamp;
};

/* Start-up only, before the arenas take the rest of the zone. */
void pa_rules_init(void);

/* Start-up only. Returns NULL, or why there can be no rules. May allocate. */
const char *pa_rules_start(void);

/* The rule for the instruction at `address`, which is in a frame of the calling thread. */
pa_rule pa_rules_find(uintptr_t address, struct pa_rule_memo *memo);

void pa_rules_after_fork(void);

#endif
