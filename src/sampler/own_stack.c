#include "sampler/own_stack.h"

#include <pthread.h>
#include <sys/auxv.h>
#include <sys/resource.h>

#include "os/memory.h"

/* The kernel maps nothing else this close to the main stack. */
#define MAIN_STACK_REACH (64 * PA_MIB)

/* Less than glibc's record of a thread has ever been, and more than the place of its stack in it.
 */
enum { THREAD_RECORD_WORDS = 220 };

/* Written at start-up. */
static struct pa_stack_bounds main_stack;

void pa_own_stack_init(void)
{
    const uint64_t limit = pa_os_limit(RLIMIT_STACK);

    /* The kernel puts these bytes above the first frame, and arguments of up to a quarter of the
     * limit above them. */
    main_stack.top = getauxval(AT_RANDOM) & ~(uintptr_t)7;
    main_stack.bottom = main_stack.top - PA_MIN(limit, MAIN_STACK_REACH) / 8 * 5;
}

/* The record lies at the top of the stack, and has its start, its size and its guard's size side by
 * side. Where is no promise of glibc's, and pthread_getattr_np allocates. */
PA_INLINE struct pa_stack_bounds bounds_at(uintptr_t record, size_t word, uintptr_t here)
{
    const uintptr_t start = pa_word_at(record + word * sizeof record);
    const uintptr_t size = pa_word_at(record + (word + 1) * sizeof record);
    const uintptr_t guard = pa_word_at(record + (word + 2) * sizeof record);

    if (start != 0 && start < here && size < record && start + size - record < 64 * PA_KIB &&
        guard < here - start && guard % pa_page_size == 0)
        return (struct pa_stack_bounds){start + guard, record};
    return (struct pa_stack_bounds){0, 0};
}

struct pa_stack_bounds pa_own_stack(uintptr_t here)
{
    /* The same in every thread's record. It is only a hint, so any thread writes it. */
    static size_t last_found;
    const uintptr_t record = (uintptr_t)pthread_self();

    if (here >= main_stack.bottom && here < main_stack.top)
        return main_stack;
    if (here >= record)
        return (struct pa_stack_bounds){0, 0};

    struct pa_stack_bounds bounds = bounds_at(record, PA_PEEK(last_found), here);

    for (size_t word = 0; bounds.top == 0 && word < THREAD_RECORD_WORDS; word++) {
        bounds = bounds_at(record, word, here);
        if (bounds.top != 0)
            PA_POKE(last_found, word);
    }
    return bounds;
}
