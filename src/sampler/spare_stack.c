#include "sampler/spare_stack.h"

#include "os/region.h"

/* Mostly for a signal's handler, which may come meanwhile. Untouched pages cost nothing. */
#define SPARE_STACK_SIZE (128 * PA_KIB)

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

bool pa_spare_stack_map(void)
{
    return pa_region_ensure(&region, SPARE_STACK_SIZE);
}

void pa_spare_stack_call(void (*function)(void *), void *argument)
{
    pa_call_on_stack(argument, function, region.base + SPARE_STACK_SIZE);
}
