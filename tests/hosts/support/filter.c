#include "filter.h"

#include "host.h"

#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static void report_call(int number, siginfo_t *info, void *context)
{
    fail_at(__FILE__, __LINE__, "the filter forbids system call %d", info->si_syscall);
}

void install_filter(struct sock_filter *rules, size_t count, enum filter_route route)
{
    const struct sigaction action = {.sa_sigaction = report_call, .sa_flags = SA_SIGINFO};
    const struct sock_fprog program = {(unsigned short)count, rules};

    EXPECT_EQUAL(sigaction(SIGSYS, &action, NULL), 0);
    EXPECT_EQUAL(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
    if (route == THROUGH_PRCTL ? prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program)
                               : syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, &program))
        skip("seccomp filters are not supported here");
}
