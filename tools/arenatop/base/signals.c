#include "base/signals.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/clock.h"
#include "base/number.h"

static const int fatal_signals[] = {SIGHUP,  SIGINT,  SIGQUIT,   SIGTERM, SIGUSR1, SIGUSR2, SIGALRM,
                                    SIGPIPE, SIGXCPU, SIGVTALRM, SIGPROF, SIGIO,   SIGPWR};

static volatile sig_atomic_t stop_request;
static volatile sig_atomic_t interrupted;
static volatile sig_atomic_t relay_target;
static volatile sig_atomic_t has_child;

/* The terminal signals the whole process group, so only what a process sent needs passing on. A
 * hang-up is the exception: it reaches the session's leader alone. */
static bool child_missed(int number, const siginfo_t *origin)
{
    if (origin->si_code <= 0)
        return origin->si_pid != getpid() && origin->si_pid != relay_target;
    return number == SIGHUP && getsid(0) == getpid();
}

static void on_signal(int number, siginfo_t *origin, void *context)
{
    int saved_errno = errno;

    (void)context;
    interrupted = 1;
    if (relay_target != 0 && number != SIGCHLD && child_missed(number, origin))
        kill(relay_target, number);
    if (!has_child || number == SIGHUP || number == SIGINT || number == SIGQUIT ||
        number == SIGTERM)
        stop_request = number;
    errno = saved_errno;
}

static void catch_unless_ignored(int number)
{
    struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_RESTART};
    struct sigaction old;

    /* A child may well handle a signal that it inherited as ignored. */
    if (sigaction(number, NULL, &old) == 0 && (old.sa_handler != SIG_IGN || has_child))
        sigaction(number, &action, NULL);
}

void signals_catch(void)
{
    for (size_t i = 0; i < COUNT_OF(fatal_signals); i++)
        catch_unless_ignored(fatal_signals[i]);
    for (int number = SIGRTMIN; number <= SIGRTMAX; number++)
        catch_unless_ignored(number);
}

void signals_relay_to(pid_t child)
{
    relay_target = child;
    if (child == 0)
        return;
    has_child = 1;
    signals_catch();
    catch_unless_ignored(SIGCHLD);
    catch_unless_ignored(SIGWINCH);
    catch_unless_ignored(SIGCONT);
}

int signals_stop_request(void)
{
    return stop_request;
}

void signals_wait(struct pollfd *descriptors, nfds_t count, uint64_t deadline_ns)
{
    sigset_t all;
    sigset_t usual;

    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &usual);
    uint64_t wait_ns = interrupted ? 0 : excess(deadline_ns, clock_ns(CLOCK_MONOTONIC));
    struct timespec timeout = {(time_t)(wait_ns / SECOND_NS), (long)(wait_ns % SECOND_NS)};
    ppoll(descriptors, count, &timeout, &usual);
    interrupted = 0;
    sigprocmask(SIG_SETMASK, &usual, NULL);
}

bool signals_sleep_until(uint64_t deadline_ns)
{
    while (!stop_request && clock_ns(CLOCK_MONOTONIC) < deadline_ns)
        signals_wait(NULL, 0, deadline_ns);
    return !stop_request;
}

void signals_die_of(int number)
{
    sigset_t one;

    fflush(NULL);
    prctl(PR_SET_DUMPABLE, 0);
    signal(number, SIG_DFL);
    sigemptyset(&one);
    sigaddset(&one, number);
    sigprocmask(SIG_UNBLOCK, &one, NULL);
    raise(number);
    _exit(128 + number);
}
