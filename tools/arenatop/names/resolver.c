#include "names/resolver.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <poll.h>
#include <pwd.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/number.h"
#include "read/process.h"
#include "read/site_tables.h"

enum { PATIENCE_SECONDS = 30, MAX_FAILURES = 3, NOBODY = 65534, CHILD_SOCKET = 3 };

struct question {
    uint64_t offset;
    uint32_t number;
    struct pa_module_entry module;
};

static bool become(uid_t user)
{
    if (geteuid() != 0 || user == 0)
        return true;

    const struct passwd *account = getpwuid(user);
    const gid_t group = account != NULL ? account->pw_gid : NOBODY;

    return (account != NULL ? initgroups(account->pw_name, group) : setgroups(0, NULL)) == 0 &&
           setresgid(group, group, group) == 0 && setresuid(user, user, user) == 0 &&
           geteuid() == user;
}

/* Keeps only the socket: not the terminal, nor the files and connections of arenatop. */
static bool detach(int socket)
{
    struct rlimit files;

    for (int number = 1; number < NSIG; number++)
        signal(number, SIG_DFL);
    if (setsid() < 0 || dup2(socket, CHILD_SOCKET) < 0)
        return false;
    closefrom(CHILD_SOCKET + 1);

    int nothing = open("/dev/null", O_RDWR);

    for (int stream = 0; stream < CHILD_SOCKET; stream++)
        dup2(nothing, stream);
    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
    return setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}) == 0;
}

static struct origin origin_of(const struct reading *reading)
{
    struct origin origin = {.root = -1, .start_realtime_ns = reading->header.start_realtime_ns};
    uint64_t ticks;

    /* The pid in a recording may be somebody else's by now. */
    if (reading->seen.pid != 0 && process_start_ticks(reading->seen.pid, &ticks) &&
        ticks == reading->header.start_ticks) {
        origin.pid = reading->seen.pid;
        origin.root = process_open_directory(origin.pid, "/");
    }
    return origin;
}

static _Noreturn void serve(int socket, const struct reading *reading)
{
    static struct binary *binaries[MODULE_LIMIT];
    static bool tried[MODULE_LIMIT];
    static struct answer answer;
    struct question question;

    if (!detach(socket))
        _exit(EXIT_FAILURE);

    const struct origin origin = origin_of(reading);

    /* A change of user clears the parent-death signal, so that comes second. */
    if (!become(reading->author) || prctl(PR_SET_PDEATHSIG, SIGKILL) != 0)
        _exit(EXIT_FAILURE);
    while (recv(CHILD_SOCKET, &question, sizeof question, 0) == (ssize_t)sizeof question) {
        struct binary **binary = &binaries[question.number];

        if (!tried[question.number])
            *binary = binary_open(&origin, &question.module);
        tried[question.number] = true;
        answer.count =
            *binary == NULL ? 0 : binary_describe(*binary, question.offset, answer.places);
        send(CHILD_SOCKET, &answer,
             offsetof(struct answer, places) + answer.count * sizeof answer.places[0], 0);
    }
    _exit(EXIT_SUCCESS);
}

static bool start(struct resolver *resolver, const struct reading *reading)
{
    int sockets[2];

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets) != 0)
        return false;

    const pid_t child = fork();

    if (child == 0) {
        close(sockets[0]);
        serve(sockets[1], reading);
    }
    close(sockets[1]);
    if (child < 0) {
        close(sockets[0]);
        return false;
    }
    resolver->child = child;
    resolver->socket = sockets[0];
    return true;
}

static bool receive(int socket, struct answer *answer)
{
    const uint64_t deadline = clock_ns(CLOCK_MONOTONIC) + PATIENCE_SECONDS * SECOND_NS;
    struct pollfd waiting = {.fd = socket, .events = POLLIN};
    int ready;

    do {
        ready = poll(&waiting, 1, (int)(excess(deadline, clock_ns(CLOCK_MONOTONIC)) / 1000000));
    } while (ready < 0 && errno == EINTR);

    const ssize_t size = ready > 0 ? recv(socket, answer, sizeof *answer, MSG_DONTWAIT) : -1;

    return size >= (ssize_t)sizeof answer->count && answer->count <= INLINE_LIMIT &&
           (size_t)size ==
               offsetof(struct answer, places) + answer->count * sizeof answer->places[0];
}

void resolver_ask(struct resolver *resolver, const struct reading *reading, uint32_t module,
                  uint32_t number, uint64_t offset, struct answer *answer)
{
    struct question question = {.offset = offset, .number = number};

    answer->count = 0;
    if (resolver->failures >= MAX_FAILURES)
        return;
    module_entry(reading, module, &question.module);
    if ((resolver->child != 0 || start(resolver, reading)) &&
        send(resolver->socket, &question, sizeof question, MSG_NOSIGNAL | MSG_DONTWAIT) > 0 &&
        receive(resolver->socket, answer))
        return;
    answer->count = 0;
    resolver->failures++;
    resolver_stop(resolver);
}

void resolver_stop(struct resolver *resolver)
{
    if (resolver->child == 0)
        return;
    kill(resolver->child, SIGKILL);
    close(resolver->socket);
    while (waitpid(resolver->child, NULL, 0) < 0 && errno == EINTR)
        continue;
    resolver->child = 0;
}
