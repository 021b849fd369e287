/* The rules learnt so far, by address. Finding one takes no lock, and learning one a leaf lock. */
#ifndef PYARENA_SAMPLER_RULES_H
#define PYARENA_SAMPLER_RULES_H

#include "sampler/image.h"
#include "sampler/rule.h"

/* What the look-ups of one walk share. */
struct pa_rule_memo {
    bool on_own_stack;     /* The thread's, and not a fiber's or an alternate signal stack. */
    struct pa_image image; /* The module of the last look-up. Start with `end` 0. */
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
