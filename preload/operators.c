/* C++ defines each operator by a simpler one, down to malloc and free, so that a program can
 * replace some and still get matching pairs. If it has replaced none, they all go straight to the
 * heap.
 *
 * C can neither throw nor catch, so failures go to the C++ runtime's operator of the same name.
 * That tries malloc again, runs the new-handler, and throws or returns null. */
#include "operators.h"

#include <stdlib.h>

#include "export.h"
#include "heap/allocate.h"
#include "symbols.h"
#include "util/text.h"

/* std::get_new_handler: tells the runtime from another allocator that also has the operators. */
#define RUNTIME_WITNESS "_ZSt15get_new_handlerv"

/* A compiler may bind a call to a function of this file, past the program's own. A call through
 * this asks the loader. Weak symbols would do too, but valgrind does not replace those. */
#define CHOSEN(function) (*(__typeof__(&(function)) volatile[]){function})

PA_EXPORT void *new_one(size_t size) __asm__("_Znwm");
PA_EXPORT void *new_array(size_t size) __asm__("_Znam");
PA_EXPORT void *new_aligned(size_t size, size_t alignment) __asm__("_ZnwmSt11align_val_t");
PA_EXPORT void *new_array_aligned(size_t size, size_t alignment) __asm__("_ZnamSt11align_val_t");
PA_EXPORT void delete_one(void *block) __asm__("_ZdlPv");
PA_EXPORT void delete_array(void *block) __asm__("_ZdaPv");
PA_EXPORT void delete_aligned(void *block, size_t alignment) __asm__("_ZdlPvSt11align_val_t");
PA_EXPORT void delete_array_aligned(void *block, size_t alignment) __asm__("_ZdaPvSt11align_val_t");

static bool nothing_is_replaced;

void pa_operators_init(void)
{
    static const char *const names[] = {
        "malloc",
        "aligned_alloc",
        "free",
        "_Znwm",
        "_Znam",
        "_ZdlPv",
        "_ZdaPv",
        "_ZnwmSt11align_val_t",
        "_ZnamSt11align_val_t",
        "_ZdlPvSt11align_val_t",
        "_ZdaPvSt11align_val_t",
    };

    nothing_is_replaced = !pa_symbols_are_preempted(names, PA_COUNT_OF(names));
}

static PA_COLD void *fail(const char *symbol, size_t size, size_t alignment)
{
    void *(*runtime)(size_t, size_t) = pa_symbol_elsewhere(symbol, RUNTIME_WITNESS);
    char bytes[96];
    struct pa_text line = pa_text_over(bytes, sizeof bytes);

    if (runtime != NULL)
        return runtime(size, alignment);
    pa_text_add(&line, "pyarena: operator new failed, and there is no C++ runtime to throw");
    pa_text_complain(&line);
    abort();
}

static PA_NOINLINE void *new_slow(size_t size, const void *caller)
{
    void *block = nothing_is_replaced ? pa_allocate(size, caller) : CHOSEN(malloc)(PA_MAX(size, 1));

    return block != NULL ? block : fail("_Znwm", size, 0);
}

PA_INLINE void *new_directly(size_t size, const void *caller)
{
    void *block = pa_try_allocate(size);

    return PA_LIKELY(block != NULL) ? block : new_slow(size, caller);
}

void *new_one(size_t size)
{
    return PA_LIKELY(nothing_is_replaced) ? new_directly(size, PA_CALLER)
                                          : new_slow(size, PA_CALLER);
}

void *new_array(size_t size)
{
    return PA_LIKELY(nothing_is_replaced) ? new_directly(size, PA_CALLER) : CHOSEN(new_one)(size);
}

static void *try_aligned(size_t size, size_t alignment, const void *caller)
{
    if (!pa_is_power_of_two(alignment))
        return NULL;
    if (nothing_is_replaced)
        return pa_allocate_aligned(alignment, size, caller);
    return CHOSEN(aligned_alloc)(alignment, PA_MAX(pa_round_up(PA_MAX(size, 1), alignment), size));
}

static void *new_aligned_for(size_t size, size_t alignment, const void *caller)
{
    void *block = try_aligned(size, alignment, caller);

    /* libstdc++ rounds the size up unchecked, and would turn the largest sizes into 0. */
    return block != NULL ? block
                         : fail("_ZnwmSt11align_val_t", PA_MIN(size, PTRDIFF_MAX), alignment);
}

void *new_aligned(size_t size, size_t alignment)
{
    return new_aligned_for(size, alignment, PA_CALLER);
}

void *new_array_aligned(size_t size, size_t alignment)
{
    return nothing_is_replaced ? new_aligned_for(size, alignment, PA_CALLER)
                               : CHOSEN(new_aligned)(size, alignment);
}

/* With operators replaced every call comes here, so the answer is kept. The runtime is then the
 * program's own, and stays loaded. */
static void *runtime_operator(void **kept, const char *symbol)
{
    void *found = PA_PEEK(*kept);

    if (found == NULL)
        found = pa_symbol_elsewhere(symbol, RUNTIME_WITNESS);
    if (!nothing_is_replaced)
        PA_POKE(*kept, found);
    return found;
}

#define NEW_NOTHROW(name, symbol, throwing)                                           \
    PA_EXPORT void *name(size_t size, const void *tag) __asm__(symbol);               \
    void *name(size_t size, const void *tag)                                          \
    {                                                                                 \
        static void *kept;                                                            \
        void *block = nothing_is_replaced ? pa_allocate(size, PA_CALLER) : NULL;      \
        void *(*runtime)(size_t, const void *) = NULL;                                \
                                                                                      \
        if (block == NULL && (runtime = runtime_operator(&kept, symbol)) != NULL)     \
            return runtime(size, tag);                                                \
        return block != NULL || nothing_is_replaced ? block : CHOSEN(throwing)(size); \
    }

#define NEW_ALIGNED_NOTHROW(name, symbol, throwing)                                              \
    PA_EXPORT void *name(size_t size, size_t alignment, const void *tag) __asm__(symbol);        \
    void *name(size_t size, size_t alignment, const void *tag)                                   \
    {                                                                                            \
        static void *kept;                                                                       \
        void *block = nothing_is_replaced ? try_aligned(size, alignment, PA_CALLER) : NULL;      \
        void *(*runtime)(size_t, size_t, const void *) = NULL;                                   \
                                                                                                 \
        if (block == NULL && (runtime = runtime_operator(&kept, symbol)) != NULL)                \
            return runtime(size, alignment, tag);                                                \
        return block != NULL || nothing_is_replaced ? block : CHOSEN(throwing)(size, alignment); \
    }

NEW_NOTHROW(new_nothrow, "_ZnwmRKSt9nothrow_t", new_one)
NEW_NOTHROW(new_array_nothrow, "_ZnamRKSt9nothrow_t", new_array)
NEW_ALIGNED_NOTHROW(new_aligned_nothrow, "_ZnwmSt11align_val_tRKSt9nothrow_t", new_aligned)
NEW_ALIGNED_NOTHROW(new_array_aligned_nothrow, "_ZnamSt11align_val_tRKSt9nothrow_t",
                    new_array_aligned)

#define DELETE(name, symbol, prescribed, ...)         \
    PA_EXPORT void name(__VA_ARGS__) __asm__(symbol); \
    void name(__VA_ARGS__)                            \
    {                                                 \
        if (PA_LIKELY(nothing_is_replaced))           \
            pa_free(block);                           \
        else                                          \
            (prescribed);                             \
    }

#define SIZE size_t size __attribute__((unused))
#define ALIGNMENT size_t alignment __attribute__((unused))
#define TAG const void *tag __attribute__((unused))

DELETE(delete_one, "_ZdlPv", CHOSEN(free)(block), void *block)
DELETE(delete_sized, "_ZdlPvm", CHOSEN(delete_one)(block), void *block, SIZE)
DELETE(delete_nothrow, "_ZdlPvRKSt9nothrow_t", CHOSEN(delete_one)(block), void *block, TAG)
DELETE(delete_array, "_ZdaPv", CHOSEN(delete_one)(block), void *block)
DELETE(delete_array_sized, "_ZdaPvm", CHOSEN(delete_array)(block), void *block, SIZE)
DELETE(delete_array_nothrow, "_ZdaPvRKSt9nothrow_t", CHOSEN(delete_array)(block), void *block, TAG)
DELETE(delete_aligned, "_ZdlPvSt11align_val_t", CHOSEN(free)(block), void *block, ALIGNMENT)
DELETE(delete_aligned_sized, "_ZdlPvmSt11align_val_t", CHOSEN(delete_aligned)(block, alignment),
       void *block, SIZE, ALIGNMENT)
DELETE(delete_aligned_nothrow, "_ZdlPvSt11align_val_tRKSt9nothrow_t",
       CHOSEN(delete_aligned)(block, alignment), void *block, ALIGNMENT, TAG)
DELETE(delete_array_aligned, "_ZdaPvSt11align_val_t", CHOSEN(delete_aligned)(block, alignment),
       void *block, ALIGNMENT)
DELETE(delete_array_aligned_sized, "_ZdaPvmSt11align_val_t",
       CHOSEN(delete_array_aligned)(block, alignment), void *block, SIZE, ALIGNMENT)
DELETE(delete_array_aligned_nothrow, "_ZdaPvSt11align_val_tRKSt9nothrow_t",
       CHOSEN(delete_array_aligned)(block, alignment), void *block, ALIGNMENT, TAG)
