/* Stacks that are small, not the thread's own, or wrongly described. stacks.sh runs these. */
#include "../../hosts/support/host.h"
#include "frames.h"

#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <ucontext.h>
#include <unistd.h>

static void on_signal(int number)
{
    (void)number;
    leaf(PROBE);
    KEEP_FRAME();
}

CASE(handler_on_another_stack, SCRIPTED)
{
    static char other[128 * KIB];

    EXPECT(sigaltstack(&(stack_t){.ss_sp = other, .ss_size = sizeof other}, NULL) == 0);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_ONSTACK}, NULL);
    raise(SIGUSR1);
    _exit(0);
}

static void run_on(void (*body)(void), void *stack, size_t size)
{
    static ucontext_t back, fiber;

    EXPECT(getcontext(&fiber) == 0);
    fiber.uc_stack = (stack_t){.ss_sp = stack, .ss_size = size};
    fiber.uc_link = &back;
    makecontext(&fiber, body, 0);
    EXPECT(swapcontext(&back, &fiber) == 0);
}

/* Runs `body` with `size` bytes of stack, between two pages that cannot be touched. */
static void run_fiber(void (*body)(void), size_t size)
{
    const size_t page = (size_t)getpagesize();
    const size_t room = (size + page - 1) / page * page;
    char *area = mmap(NULL, room + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    EXPECT(mprotect(area + page, room, PROT_READ | PROT_WRITE) == 0);
    run_on(body, area + page, size);
}

__attribute__((noinline)) static void on_tiny_stack(void)
{
    leaf(PROBE);
    KEEP_FRAME();
}

CASE(fibers_roomy_and_tiny, SCRIPTED)
{
    free(malloc(PROBE)); /* The loader needs more stack than the fiber has, to bind malloc. */
    for (size_t size = 3 * KIB; size <= 16 * KIB; size += 256)
        run_fiber(on_tiny_stack, size);
    run_fiber(big_frame, 64 * KIB);
    _exit(0);
}

/* Stacks from malloc have no guard page: what lies under them is readable, and the program's. */
static void *run_above_data(void *body)
{
    enum { DATA = 32 * KIB, STACK = 3 * KIB };
    char *block = filled_block(DATA + STACK, 7);

    run_on((void (*)(void))body, block + DATA, STACK);
    EXPECT(is_filled(block, DATA, 7));
    return NULL;
}

/* Each runs code that has not been unwound before. */
CASE(fibers_without_a_guard_page, SCRIPTED)
{
    run_above_data((void *)on_tiny_stack);
    join_thread(start_thread(run_above_data, (void *)realigned_frame));
    _exit(0);
}

/* The data is zero in one run, and so looks like stack that was never used. */
static void *run_inside_own_stack(void *body)
{
    enum { DATA = 64 * KIB, STACK = 3 * KIB };
    const int byte = body == (void *)on_tiny_stack ? 7 : 0;
    _Alignas(16) char area[DATA + STACK];

    memset(area, byte, sizeof area);
    run_on((void (*)(void))body, area + DATA, STACK);
    EXPECT(is_filled(area, DATA, byte));
    return NULL;
}

CASE(fibers_inside_the_threads_stack, SCRIPTED)
{
    free(malloc(PROBE));
    run_inside_own_stack((void *)on_tiny_stack);
    join_thread(start_thread(run_inside_own_stack, (void *)realigned_frame));
    _exit(0);
}

static char *stack_bottom;
static char *stack_top;
static volatile sig_atomic_t interruptions;

static void scribble_on_stack(int number)
{
    volatile char bytes[2 * KIB];

    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (char)number;
    if ((char *)bytes <= stack_bottom || (char *)bytes >= stack_top)
        abort();
    interruptions++;
}

/* Each of the calls is a new address for libunwind, with signals coming all the while. */
static void allocate_among_signals(int unused)
{
#define FOUR(statement) statement statement statement statement
    const struct itimerval often = {{0, 50}, {0, 50}};
    char mine[256];

    memset(mine, 3, sizeof mine);
    setitimer(ITIMER_REAL, &often, NULL);
    FOUR(FOUR(FOUR(FOUR(FOUR(free(leaf(PROBE));)))))
    EXPECT(is_filled(mine, sizeof mine, 3) && interruptions > 0);
    signal(SIGALRM, SIG_IGN);
}

CASE(handlers_share_an_alternate_stack, SCRIPTED)
{
    static char other[128 * KIB];

    stack_bottom = other;
    stack_top = other + sizeof other;
    EXPECT(sigaltstack(&(stack_t){.ss_sp = other, .ss_size = sizeof other}, NULL) == 0);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = scribble_on_stack, .sa_flags = SA_ONSTACK},
              NULL);
    sigaction(SIGUSR1,
              &(struct sigaction){.sa_handler = allocate_among_signals, .sa_flags = SA_ONSTACK},
              NULL);
    raise(SIGUSR1);
    _exit(0);
}

/* As a garbage collector that stops a thread expects. */
CASE(signals_find_the_thread_on_its_stack, SCRIPTED)
{
    stack_top = __builtin_frame_address(0);
    stack_bottom = stack_top - MIB;
    signal(SIGALRM, scribble_on_stack);
    allocate_among_signals(0);
    _exit(0);
}

#ifdef __x86_64__
/* Its table says that the frame is where %rbp points; it points where the caller says. */
void call_with_false_table(void (*function)(void), uintptr_t frame);
__asm__(".text\n"
        ".type call_with_false_table, @function\n"
        "call_with_false_table: .cfi_startproc\n"
        "    push %rbp; .cfi_def_cfa %rbp, 16; .cfi_offset %rbp, -16\n"
        "    mov %rsi, %rbp; call *%rdi; pop %rbp; ret\n"
        ".cfi_endproc\n"
        ".size call_with_false_table, . - call_with_false_table");

static void follow_false_tables(void)
{
    const uintptr_t here = (uintptr_t)__builtin_frame_address(0);
    const uintptr_t frames[] = {0, 8, here + 3, UINTPTR_MAX - 7, (uintptr_t)1 << 47, here - 4096};

    for (size_t i = 0; i < COUNT(frames); i++)
        call_with_false_table(variable_frame, frames[i]);
    for (uintptr_t frame = here; frame < here + 64 * KIB; frame += 504)
        call_with_false_table(variable_frame, frame);
}

static void *follow_on_both_stacks(void *unused)
{
    follow_false_tables();
    run_fiber(follow_false_tables, 32 * KIB);
    return unused;
}

CASE(false_tables_and_generated_code, SCRIPTED)
{
    /* push %rax; call *%rdi; pop %rax; ret */
    static const unsigned char code[] = {0x50, 0xff, 0xd7, 0x58, 0xc3};
    void *page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    follow_on_both_stacks(NULL);
    join_thread(start_thread(follow_on_both_stacks, NULL));
    memcpy(page, code, sizeof code);
    EXPECT(mprotect(page, 4096, PROT_READ | PROT_EXEC) == 0);
    ((void (*)(void (*)(void)))page)(realigned_frame);
    _exit(0);
}
#endif
