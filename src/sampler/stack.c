#include "sampler/stack.h"

#include <dlfcn.h>
#include <sys/auxv.h>
#include <sys/resource.h>

#include "os/memory.h"
#include "os/readable.h"
#include "sampler/rules.h"
#include "util/text.h"

/* The kernel maps nothing else this close to the main stack. */
#define MAIN_STACK_REACH (64 * PA_MIB)
/* How much more of a thread's stack one sample may probe. */
#define THREAD_STACK_STEP PA_MIB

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

/* Written at start-up. */
static struct {
    uintptr_t top;
    size_t reach;
    const void *thread;
} main_stack;

/* How much of its own stack this thread has found readable, from the top down. */
static PA_THREAD_LOCAL size_t probed_size;

static void complain(const char *reason)
{
    char line[160];
    struct pa_text text = pa_text_over(line, sizeof line);

    pa_text_add(&text, "pyarena: PYARENA_STACKS: ");
    pa_text_add(&text, reason);
    pa_text_add(&text, "; keeping callers only");
    pa_text_complain(&text);
}

void pa_stack_start(void)
{
    const int saved_errno = errno;
    const uint64_t limit = pa_os_limit(RLIMIT_STACK);
    const char *failure = pa_rules_start();

    if (failure == NULL) {
        /* The kernel puts these bytes above the first frame. */
        main_stack.top = getauxval(AT_RANDOM) & ~(uintptr_t)7;
        main_stack.reach = PA_MIN(limit, MAIN_STACK_REACH) / 2;
        main_stack.thread = pa_thread_pointer();
        /* Release: pairs with the acquire in pa_sampler_take. */
        __atomic_store_n(&pa_stack_depth, (uint32_t)pa_settings.stack_depth, __ATOMIC_RELEASE);
    } else {
        complain(failure);
        /* The first call takes the error that the program must not find; the second frees it. */
        dlerror();
        dlerror();
    }
    errno = saved_errno;
}

/* Sanitizers would object to loads from other functions' frames. */
__attribute__((no_sanitize("address", "thread"))) static uintptr_t word_at(uintptr_t address)
{
    return *(const uintptr_t *)address;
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
    *result = word_at(sum);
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
    return true;
}

/* How much of the thread's own stack lies from `page` up; 0 if the page is not known to be in it.
 * glibc puts a thread's control block at the top of its stack, and a guard page at the bottom keeps
 * other stacks from passing for more of it. */
static size_t own_stack_above(uintptr_t page)
{
    const uintptr_t top = ((uintptr_t)pa_thread_pointer() & -pa_page_size) + pa_page_size;

    if (main_stack.top - page <= main_stack.reach)
        return main_stack.top - page;
    if (pa_thread_pointer() == main_stack.thread ||
        top - page - 1 >= probed_size + THREAD_STACK_STEP)
        return 0;
    while (probed_size < top - page && pa_is_readable(top - probed_size - pa_page_size))
        probed_size += pa_page_size;
    return top - page <= probed_size ? top - page : 0;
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
    walk.known_size = own_stack_above(walk.known);
    memo.on_own_stack = walk.known_size != 0;
    if (!memo.on_own_stack)
        walk.known_size = pa_page_size;
    while (stack->depth < pa_stack_depth && library_frames < MAX_LIBRARY_FRAMES &&
           step(&walk, &memo)) {
        if (in_library) {
            in_library = walk.ip != stack->frames[0];
            library_frames += in_library;
        } else {
            stack->frames[stack->depth++] = walk.ip;
        }
    }
}
