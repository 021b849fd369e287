#include "support.h"

#include <ctype.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* Small enough for a thousand threads, and too small for the kernel to use a huge page. */
enum { THREAD_STACK_SIZE = 256 * KIB };

void die(const char *what)
{
    err(EXIT_FAILURE, "%s", what);
}

size_t parse_count(const char *text)
{
    char *end;
    const unsigned long long count = strtoull(text, &end, 10);

    if (!isdigit((unsigned char)*text) || *end != '\0' || count == 0 || count > UINT32_MAX)
        errx(EXIT_USAGE, "'%s' is not a whole number from 1 to %u", text, UINT32_MAX);
    return count;
}

void *table_new(size_t count, size_t entry_size)
{
    void *table = mmap(NULL, count * entry_size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);

    if (table == MAP_FAILED)
        die("cannot map a table");
    return table;
}

double proc_bytes(const char *path, const char *field)
{
    char text[4096] = "";
    const int file = open(path, O_RDONLY);

    if (file < 0 || read(file, text, sizeof text - 1) < 0)
        die(path);
    close(file);
    const char *found = strstr(text, field);

    if (found == NULL)
        errx(EXIT_FAILURE, "%s lacks a field", path);
    return strtod(found + strlen(field), NULL) * KIB;
}

pthread_t thread_start(void *(*run)(void *), void *argument)
{
    pthread_attr_t attributes;
    pthread_t thread;

    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, THREAD_STACK_SIZE);
    errno = pthread_create(&thread, &attributes, run, argument);
    if (errno != 0)
        die("cannot start a thread");
    pthread_attr_destroy(&attributes);
    return thread;
}

void thread_join(pthread_t thread)
{
    errno = pthread_join(thread, NULL);
    if (errno != 0)
        die("cannot join a thread");
}

uint64_t blocks_drop(uint64_t **blocks, size_t count)
{
    uint64_t sum = 0;

    for (size_t i = 0; i < count; i++) {
        if (blocks[i] != NULL)
            sum += block_drop(blocks[i]);
        blocks[i] = NULL;
    }
    return sum;
}
