#include "aborts.h"

#include "host.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

void *volatile *culprit;

void *blame(void *address)
{
    return *culprit = address;
}

static void expect_message(const char *text, const char *what, const char *class)
{
    char ending[100];

    snprintf(ending, sizeof ending, ": %p (%s", *culprit, class);
    const char *found = strstr(text, ending), *newline = strchr(text, '\n');

    /* An emulator adds a line of its own. */
    if (strncmp(text, "pyarena: ", 9) != 0 || strstr(text, what) == NULL || found == NULL ||
        newline < found || (newline[1] != '\0' && strncmp(newline + 1, "qemu:", 5) != 0))
        fail_at(__FILE__, __LINE__, "wanted one line with '%s' and '%s', got '%s'", what, ending,
                text);
}

void expect_abort(void (*misuse)(size_t), size_t size, const char *what, const char *class)
{
    const int capture = memfd_create("stderr", 0);
    char text[300] = "";
    int wait_status;

    culprit = mmap(NULL, sizeof(void *), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (fork() == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        dup2(capture, STDERR_FILENO);
        misuse(size);
        _exit(0);
    }
    EXPECT(wait(&wait_status) > 0 && pread(capture, text, sizeof text - 1, 0) >= 0);
    close(capture);
    if (!WIFSIGNALED(wait_status) || WTERMSIG(wait_status) != SIGABRT)
        fail_at(__FILE__, __LINE__, "size %zu: wait status %#x, '%s'", size, wait_status, text);
    if (class == NULL)
        EXPECT(strstr(text, what) != NULL);
    else if (on_pyarena())
        expect_message(text, what, class);
}
