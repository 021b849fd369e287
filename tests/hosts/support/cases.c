/* A host's main: finds the case, runs it, and proves which allocator served it. */
#include "host.h"

#include <errno.h>
#include <inttypes.h>
#include <malloc.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { EXIT_SKIP = 77, EXIT_USAGE = 2 };

extern const struct host_case *__start_host_cases[], *__stop_host_cases[];

static const struct host_case *chosen;
static const char *argument;
static bool expects_pyarena;
static void (*rest_of_case)(void);

/* Neither stdio's buffers nor exit handlers: the heap may be what is broken. */
void fail_at(const char *file, int line, const char *format, ...)
{
    char what[400], text[800];
    const int error = errno;
    va_list values;

    va_start(values, format);
    vsnprintf(what, sizeof what, format, values);
    va_end(values);
    snprintf(text, sizeof text, "%s:%d: failed: %s (errno %d)\n", file, line, what, error);
    _exit(write(STDERR_FILENO, text, strlen(text)) < 0 ? EXIT_USAGE : EXIT_FAILURE);
}

void expect_range(const char *file, int line, const char *text, int64_t value, int64_t limit,
                  bool exactly)
{
    if (value > limit || (exactly && value != limit))
        fail_at(file, line, "%s is %" PRId64 ", and should be %s%" PRId64, text, value,
                exactly ? "" : "at most ", limit);
}

void skip(const char *reason)
{
    fprintf(stderr, "%s\n", reason);
    _exit(EXIT_SKIP);
}

bool on_pyarena(void)
{
    return expects_pyarena;
}

size_t case_argument(void)
{
    EXPECT(argument != NULL);
    return strtoul(argument, NULL, 0);
}

void continue_in_main(void (*rest)(void))
{
    rest_of_case = rest;
}

/* glibc's smallest block has room for 24 bytes, and an arena's for 16. */
static void prove_allocator(void)
{
    void *block = malloc(1);

    EXPECT_EQUAL(malloc_usable_size(block) <= 16, expects_pyarena);
    free(block);
}

static void choose_case(int argc, char **argv, char **environment)
{
    for (char **entry = environment; *entry != NULL; entry++)
        expects_pyarena |= strcmp(*entry, "HOST_ALLOCATOR=pyarena") == 0;
    for (const struct host_case **slot = __start_host_cases; slot < __stop_host_cases; slot++)
        if (argc > 1 && strcmp(argv[1], (*slot)->name) == 0)
            chosen = *slot;
    argument = argc > 2 ? argv[2] : NULL;
    if (chosen != NULL && (chosen->flags & EARLY))
        chosen->run();
}

__attribute__((used, section(".preinit_array"))) static void (*const before_constructors)(
    int, char **, char **) = choose_case;

/* Prints "FILE CASE TAGS". */
static void list_cases(void)
{
    for (const struct host_case **slot = __start_host_cases; slot < __stop_host_cases; slot++) {
        const int flags = (*slot)->flags;

        if (!(flags & SCRIPTED))
            printf("%s %s %s%s%s%s\n", basename((*slot)->file), (*slot)->name,
                   flags & (PYARENA_ONLY | GUARDED) ? "" : "glibc,",
                   flags & NATIVE ? "native," : "", flags & EARLY ? "early," : "",
                   flags & GUARDED ? "guarded," : "");
    }
}

int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "--list") == 0) {
        list_cases();
        return 0;
    }
    if (chosen == NULL) {
        fprintf(stderr, "usage: %s --list | CASE [NUMBER]\n", argv[0]);
        return EXIT_USAGE;
    }
    /* C promises it. An early case has made calls of its own. */
    EXPECT(errno == 0 || (chosen->flags & EARLY));
    const bool proves_first = !(chosen->flags & (EARLY | UNTOUCHED));

    if (proves_first)
        prove_allocator();
    if (!(chosen->flags & EARLY))
        chosen->run();
    if (rest_of_case != NULL)
        rest_of_case();
    if (!proves_first)
        prove_allocator();
    return 0;
}
