#include "sampler/spare_stack.h"

#include <signal.h>

#include "os/memory.h"
#include "os/readable.h"
#include "os/region.h"
#include "sampler/unwinder.h"

/* Mostly for a signal's handler, which may come meanwhile. Untouched pages cost nothing. */
#define SPARE_STACK_SIZE (128 * PA_KIB)
#define BLANK_SIZE (32 * PA_KIB)
#define BLANK_STEP (4 * PA_KIB)
/* How far above the caller a handler's signal frame is sought. */
#define HANDLER_REACH (256 * PA_KIB)

static struct pa_region region;

/* In assembly, since swapcontext makes a system call. The frame pointer keeps the way back. */
PA_HIDDEN void pa_call_on_stack(void *argument, void (*function)(void *), char *top);

__asm__(".pushsection .text\n"
        ".balign 16\n"
        ".globl pa_call_on_stack\n"
        ".hidden pa_call_on_stack\n"
        ".type pa_call_on_stack, %function\n"
        "pa_call_on_stack:\n"
        ".cfi_startproc\n"
#ifdef __x86_64__
        "    push %rbp; .cfi_def_cfa_offset 16; .cfi_offset %rbp, -16\n"
        "    mov %rsp, %rbp; .cfi_def_cfa_register %rbp\n"
        "    mov %rdx, %rsp\n"
        "    call *%rsi\n"
        "    leave; .cfi_def_cfa %rsp, 8; .cfi_restore %rbp\n"
#else
        "    stp x29, x30, [sp, -16]!\n"
        "    .cfi_def_cfa_offset 16; .cfi_offset x29, -16; .cfi_offset x30, -8\n"
        "    mov x29, sp; .cfi_def_cfa_register x29\n"
        "    mov sp, x2\n"
        "    blr x1\n"
        "    mov sp, x29\n"
        "    ldp x29, x30, [sp], 16; .cfi_def_cfa sp, 0; .cfi_restore x29; .cfi_restore x30\n"
#endif
        "    ret\n"
        ".cfi_endproc\n"
        ".size pa_call_on_stack, . - pa_call_on_stack\n"
        ".popsection");

void pa_spare_stack_init(void)
{
    pa_region_init(&region, SPARE_STACK_SIZE);
}

/* The kernel leaves a ucontext_t at the top of an alternate stack, which describes that stack.
 * Asking it would be a system call that a sandbox may forbid. */
static uintptr_t find_alternate_bottom(uintptr_t here, uintptr_t known_top)
{
    const uintptr_t end =
        known_top != 0 ? PA_MIN(known_top, here + HANDLER_REACH) : here + HANDLER_REACH;

    for (uintptr_t last = here + sizeof(stack_t); last < end; last += sizeof last) {
        if (known_top == 0 && last % pa_page_size == 0 && !pa_is_readable(last))
            break;

        const uintptr_t description = last - offsetof(stack_t, ss_size);
        const uintptr_t bottom = pa_word_at(description + offsetof(stack_t, ss_sp));
        const uintptr_t size = pa_word_at(last);

        /* uc_link comes before it, and is NULL. */
        if (bottom != 0 && bottom < here && size < PA_GIB && bottom + size - last < 64 * PA_KIB &&
            pa_word_at(description - sizeof(void *)) == 0)
            return bottom;
    }
    return 0;
}

static inline bool line_is_blank(uintptr_t line)
{
    uintptr_t bits = 0;

#pragma GCC unroll 8
    for (size_t offset = 0; offset < PA_CACHE_LINE; offset += sizeof bits)
        bits |= pa_word_at(line + offset);
    return bits == 0;
}

static bool is_blank(uintptr_t start)
{
    for (uintptr_t line = start + BLANK_STEP; line > start; line -= PA_CACHE_LINE) {
        if (!line_is_blank(line - PA_CACHE_LINE))
            return false;
    }
    return true;
}

/* A stretch of the thread's stack, under the caller, that holds only zeroes. */
static struct pa_stack_bounds find_blank(uintptr_t here, uintptr_t bottom)
{
    const uintptr_t start = (here - BLANK_STEP / 4) & -BLANK_STEP;
    struct pa_stack_bounds blank = {start, start};

    while (blank.top - blank.bottom < BLANK_SIZE && blank.bottom >= bottom + BLANK_STEP) {
        blank.bottom -= BLANK_STEP;
        if (!is_blank(blank.bottom))
            blank.top = blank.bottom;
    }
    return blank;
}

__attribute__((no_sanitize("address", "thread"))) static void wipe(struct pa_stack_bounds blank)
{
    /* Writing only what has changed leaves the other pages untouched. */
    for (uintptr_t line = blank.bottom; line < blank.top; line += PA_CACHE_LINE) {
        if (line_is_blank(line))
            continue;
        for (uintptr_t word = line; word < line + PA_CACHE_LINE; word += sizeof word)
            *(volatile uintptr_t *)word = 0;
    }
}

bool pa_spare_stack_call(struct pa_stack_room *room, void (*function)(void *), void *argument)
{
    const uintptr_t here = (uintptr_t)__builtin_frame_address(0);

    if (!room->is_surveyed)
        room->alternate_bottom = find_alternate_bottom(here, room->own.top);
    room->is_surveyed = true;
    /* If we left it, the kernel would start the next handler at its top, over this one. */
    if (room->alternate_bottom != 0) {
        if (here - room->alternate_bottom < 2 * PA_UNWINDER_STACK)
            return false;
        function(argument);
        return true;
    }

    /* A garbage collector that stops the thread with a signal expects to find it on its own stack.
     */
    const struct pa_stack_bounds blank =
        room->own.top != 0 ? find_blank(here, room->own.bottom) : room->own;

    if (blank.top - blank.bottom >= PA_UNWINDER_STACK) {
        pa_call_on_stack(argument, function, (char *)blank.top);
        wipe(blank);
        return true;
    }
    if (!pa_region_ensure(&region, SPARE_STACK_SIZE))
        return false;
    pa_call_on_stack(argument, function, region.base + SPARE_STACK_SIZE);
    return true;
}
