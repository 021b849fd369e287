#include "sampler/stack.h"

#include "os/memory.h"
#include "os/readable.h"
#include "sampler/rules.h"
#include "util/text.h"

/* The most frames of this library's that can lie between here and the allocating call. */
enum { MAX_LIBRARY_FRAMES = 24 };

/* Unwind tables can be wrong, and a fiber's stack ends anywhere, so every load is checked.
 * The `known_size` bytes from `known` are readable. */
struct walk {
    uintptr_t ip;
    uintptr_t bases[PA_FORMULA_BASE_MASK + 1];
    uintptr_t known;
    size_t known_size;
};

uint32_t pa_stack_depth = 1;

static void complain(const char *reason)
{
    char line[160];
    struct pa_text text = pa_text_over(line, sizeof line);

    pa_text_add(&text, "pyarena: PYARENA_STACKS: ");
    pa_text_add(&text, reason);
    pa_text_add(&text, "; keeping callers only");
    pa_text_complain(&text);
}

bool pa_stack_start(const char *search_path)
{
    const char *failure = pa_rules_start(search_path);

    if (failure != NULL) {
        if (pa_settings.stacks_were_set)
            complain(failure);
        return false;
    }
    pa_own_stack_init();
    /* Release: pairs with the acquire in sampler.c. */
    __atomic_store_n(&pa_stack_depth, (uint32_t)pa_settings.stack_depth, __ATOMIC_RELEASE);
    return true;
}

PA_INLINE bool evaluate(struct walk *walk, pa_rule rule, enum pa_rule_part part, uintptr_t *result)
{
    const uint32_t formula = pa_rule_formula(rule, part);
    const uintptr_t sum =
        walk->bases[formula & PA_FORMULA_BASE_MASK] + (uintptr_t)pa_formula_offset(formula);

    *result = sum;
    if ((formula & PA_FORMULA_LOADS) == 0)
        return true;
    if (PA_UNLIKELY(sum % sizeof sum != 0))
        return false;
    if (PA_UNLIKELY(sum - walk->known >= walk->known_size)) {
        if (!pa_is_readable(sum))
            return false;
        if ((sum & -pa_page_size) != walk->known + walk->known_size) {
            walk->known = sum & -pa_page_size;
            walk->known_size = 0;
        }
        walk->known_size += pa_page_size;
    }
    *result = pa_word_at(sum);
    return true;
}

#ifdef __x86_64__
PA_INLINE void read_registers(struct walk *walk)
{
    __asm__ volatile("mov %%rbp, %0\n\tmov %%rsp, %1\n\tlea 0(%%rip), %2"
                     : "=a"(walk->bases[PA_BASE_FP]), "=c"(walk->bases[PA_BASE_SP]),
                       "=d"(walk->ip));
}

PA_INLINE uintptr_t without_signature(uintptr_t return_address)
{
    return return_address;
}
#else
PA_INLINE void read_registers(struct walk *walk)
{
    __asm__ volatile("mov %0, x29\n\tmov %1, sp\n\tadr %2, ."
                     : "=r"(walk->bases[PA_BASE_FP]), "=r"(walk->bases[PA_BASE_SP]),
                       "=r"(walk->ip));
}

/* Pointer authentication signs the bits above an address. */
PA_INLINE uintptr_t without_signature(uintptr_t return_address)
{
    return return_address & (pa_bit(48) - 1);
}
#endif

PA_INLINE bool step(struct walk *walk, struct pa_rule_memo *memo)
{
    /* The call itself: what follows it may be another function. */
    const pa_rule rule = pa_rules_find(walk->ip - 1, memo);
    uintptr_t *caller_sp = &walk->bases[PA_BASE_CALLER_SP];
    uintptr_t caller_fp;

    /* Only a signal's handler can be on a higher stack than its caller. */
    if (rule == PA_RULE_END || !evaluate(walk, rule, PA_RULE_SP, caller_sp) ||
        (*caller_sp <= walk->bases[PA_BASE_SP] && (rule & PA_RULE_SIGNAL) == 0) ||
        !evaluate(walk, rule, PA_RULE_FP, &caller_fp) ||
        !evaluate(walk, rule, PA_RULE_IP, &walk->ip) || walk->ip == 0)
        return false;
    walk->bases[PA_BASE_SP] = *caller_sp;
    walk->bases[PA_BASE_FP] = caller_fp;
    walk->ip = without_signature(walk->ip) + ((rule & PA_RULE_SIGNAL) != 0);
    /* No code of the program's lies in the upper half. */
    return (intptr_t)walk->ip > 0;
}

PA_NOINLINE void pa_stack_extend(struct pa_stack *stack)
{
    struct walk walk = {0};
    struct pa_rule_memo memo;
    unsigned library_frames = 0;
    bool in_library = true;

    memo.image.end = 0;
    read_registers(&walk);
    walk.known = walk.bases[PA_BASE_SP] & -pa_page_size;
    memo.room = (struct pa_stack_room){.own = pa_own_stack(walk.bases[PA_BASE_SP])};
    walk.known_size = memo.room.own.top != 0 ? memo.room.own.top - walk.known : pa_page_size;
    while (stack->depth < pa_stack_depth && library_frames < MAX_LIBRARY_FRAMES &&
           step(&walk, &memo)) {
        if (in_library) {
            in_library = walk.ip != stack->frames[0];
            library_frames += in_library;
        } else {
            stack->heights[stack->depth] =
                (uint32_t)PA_MIN(walk.bases[PA_BASE_SP] - (uintptr_t)stack, UINT32_MAX);
            stack->frames[stack->depth++] = walk.ip;
        }
    }
}
