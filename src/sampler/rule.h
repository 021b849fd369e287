/* A rule: how to get from a frame, stopped at one instruction, to its caller's frame. */
#ifndef PYARENA_SAMPLER_RULE_H
#define PYARENA_SAMPLER_RULE_H

#include "os/compiler.h"

/* One word, so that threads can share it without a lock: three formulas and a flag. */
typedef uint64_t pa_rule;

/* The stack ends here, or cannot be followed. */
#define PA_RULE_END ((pa_rule)0)
/* The caller was interrupted by a signal: its address is no return address. */
#define PA_RULE_SIGNAL ((pa_rule)1 << 63)

/* Which of the caller's registers a formula gives. */
enum pa_rule_part { PA_RULE_SP, PA_RULE_FP, PA_RULE_IP };

/* A formula is a base, plus a number of words, and is perhaps the address to load the result from.
 * The formula 0 gives nothing. */
enum pa_rule_base { PA_BASE_NONE, PA_BASE_SP, PA_BASE_FP, PA_BASE_CALLER_SP };

enum {
    PA_FORMULA_BASE_MASK = 3,
    PA_FORMULA_LOADS = 1 << 2,
    PA_FORMULA_OFFSET_SHIFT = 3,
    PA_FORMULA_BITS = 21,
    PA_FORMULA_REACH = 1 << (PA_FORMULA_BITS - 1), /* Offsets run from minus this, in bytes. */
};

PA_INLINE uint32_t pa_formula(enum pa_rule_base base, int64_t offset)
{
    if (base == PA_BASE_NONE || offset % 8 != 0 || offset < -PA_FORMULA_REACH ||
        offset >= PA_FORMULA_REACH)
        return 0;
    return (uint32_t)(offset + PA_FORMULA_REACH) | base;
}

PA_INLINE intptr_t pa_formula_offset(uint32_t formula)
{
    return (intptr_t)(formula >> PA_FORMULA_OFFSET_SHIFT << PA_FORMULA_OFFSET_SHIFT) -
           PA_FORMULA_REACH;
}

PA_INLINE pa_rule pa_rule_with(enum pa_rule_part part, uint32_t formula)
{
    return (pa_rule)formula << part * PA_FORMULA_BITS;
}

PA_INLINE uint32_t pa_rule_formula(pa_rule rule, enum pa_rule_part part)
{
    return (uint32_t)(rule >> part * PA_FORMULA_BITS & (pa_bit(PA_FORMULA_BITS) - 1));
}

#endif
