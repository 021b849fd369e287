/* The rules learnt so far, by address. Finding one takes no lock, and learning one a leaf lock. */
#ifndef PYARENA_SAMPLER_RULES_H
#define PYARENA_SAMPLER_RULES_H

#include "sampler/image.h"
#include "sampler/rule.h"
#include "sampler/spare_stack.h"

/* What the look-ups of one walk share. */
struct pa_rule_memo {
    struct pa_stack_room room;
    struct pa_image image; /* The module of the last look-up. Start with `end` 0. */
    uint64_t stamp;
};

/* Start-up only, before the arenas take the rest of the zone. */
void pa_rules_init(void);

/* Start-up only. Returns NULL, or why there can be no rules. */
const char *pa_rules_start(const char *search_path);

/* The rule for the instruction at `address`, which is in a frame of the calling thread. */
pa_rule pa_rules_find(uintptr_t address, struct pa_rule_memo *memo);

void pa_rules_after_fork(void);

#endif
