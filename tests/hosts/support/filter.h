/* seccomp filters, for hosts that are sandboxed and for kernels that refuse things. */
#ifndef TESTS_HOSTS_FILTER_H
#define TESTS_HOSTS_FILTER_H

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>

#define LOAD_CALL BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr))
/* The low half of an argument: both architectures are little-endian. */
#define LOAD_ARGUMENT(n) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[n]))
#define UNLESS_EQUAL_SKIP(value, count) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, count)
#define VERDICT(verdict) BPF_STMT(BPF_RET | BPF_K, verdict)
#define ALLOW(call) UNLESS_EQUAL_SKIP(call, 1), VERDICT(SECCOMP_RET_ALLOW)

enum filter_route {
    THROUGH_PRCTL,   /* As sshd installs its filter. */
    THROUGH_SECCOMP, /* As libseccomp does: prctl for no_new_privs, then syscall(SYS_seccomp). */
};

/* For this thread and those that it starts. SECCOMP_RET_TRAP fails the case and names the call. */
void install_filter(struct sock_filter *rules, size_t count, enum filter_route route);

#endif
