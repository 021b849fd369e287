/* A host that does what each line of its input says, and answers "ok". Its own I/O allocates
 * nothing, so a test knows every block.
 *
 *   alloc SIZE COUNT   keep COUNT more blocks      thread LINE   do LINE in a thread that ends
 *   free COUNT         free the newest             worker LINE   the same in one that stays
 *   thin N             free all but one in N       fork          answers with the child's pid
 *   leak SIZE COUNT    so many every 50 ms         exec PATH     become PATH, with no answer
 *   map BYTES          touch memory of its own     trim          call malloc_trim
 *   share BYTES        the same, shared            title TEXT    write over its arguments
 *   file PATH          map and read a file         user UID      become that user
 *   stack BYTES        a thread that has used so   child LINE    do LINE in a child that stays, and
 *   reserve BYTES      malloc, and touch nothing                 answer with its pid
 *   glance BYTES       map, and only read          repeat LINE   do LINE every 50 ms
 *   sleep MS           do nothing
 */
#include <alloca.h>
#include <fcntl.h>
#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

/* Blocks link to the one allocated before them. */
static void *newest;
static pthread_barrier_t done;
static char **arguments;
static void *volatile sink;

static void obey(char *line);

__attribute__((noinline)) static void keep_blocks(void **list, size_t size, size_t count)
{
    while (count-- > 0) {
        void **block = malloc(size);

        if (block == NULL)
            abort();
        memset(block, 1, size);
        *block = *list;
        *list = block;
    }
}

static void free_next(void **link)
{
    void **block = *link;

    *link = *block;
    free(block);
}

static void thin(size_t one_in)
{
    void **link = &newest;

    for (size_t i = 0; *link != NULL; i++) {
        if (i % one_in == 0)
            link = *link;
        else
            free_next(link);
    }
}

static void *leak(void *amounts)
{
    const size_t size = ((size_t *)amounts)[0];
    const size_t count = ((size_t *)amounts)[1];
    static void *leaked;

    pthread_barrier_wait(&done);
    for (;; usleep(50000))
        keep_blocks(&leaked, size, count);
    return NULL;
}

static void *visit(void *line)
{
    obey(line);
    return NULL;
}

static void *stay(void *line)
{
    prctl(PR_SET_NAME, "stagehand");
    obey(line);
    pthread_barrier_wait(&done);
    for (;;)
        pause();
    return NULL;
}

static void in_thread(void *(*work)(void *), void *argument)
{
    pthread_t thread;

    if (pthread_create(&thread, NULL, work, argument) != 0)
        abort();
    if (work == visit)
        pthread_join(thread, NULL);
    else
        pthread_barrier_wait(&done);
}

static void *repeat(void *line)
{
    char kept[256];
    char copy[sizeof kept];

    snprintf(kept, sizeof kept, "%s", (char *)line);
    pthread_barrier_wait(&done);
    for (;; usleep(50000))
        obey(memcpy(copy, kept, sizeof copy));
    return NULL;
}

static void *use_stack(void *barrier_and_size)
{
    void **given = barrier_and_size;

    memset(sink = alloca((size_t)given[1]), 1, (size_t)given[1]);
    pthread_barrier_wait(given[0]);
    for (;;)
        pause();
    return NULL;
}

static void start_stack_user(size_t size)
{
    pthread_barrier_t used;
    pthread_t thread;

    pthread_barrier_init(&used, NULL, 2);
    if (pthread_create(&thread, NULL, use_stack, (void *[]){&used, (void *)size}) != 0)
        abort();
    pthread_barrier_wait(&used);
    pthread_barrier_destroy(&used);
}

__attribute__((noinline)) static void map_pages(size_t size, int flags, int file, bool writes)
{
    volatile char *pages =
        mmap(NULL, size, PROT_READ | (file < 0 ? PROT_WRITE : 0), flags, file, 0);

    if (pages == MAP_FAILED)
        abort();
    for (size_t at = 0; at < size; at += 4096) {
        if (writes)
            pages[at] = 1;
        else
            (void)pages[at];
    }
}

static void set_title(const char *title)
{
    size_t room = strlen(arguments[0]) + 1;

    for (char **argument = arguments + 1; *argument != NULL; argument++)
        room += strlen(*argument) + 1;
    strncpy(arguments[0], title, room - 1);
}

static void obey_outside_the_heap(const char *verb, const char *rest, size_t amount)
{
    const int file = strcmp(verb, "file") == 0 ? open(rest, O_RDONLY) : -1;

    if (file >= 0)
        map_pages((size_t)lseek(file, 0, SEEK_END), MAP_PRIVATE, file, false);
    else if (strcmp(verb, "map") == 0 || strcmp(verb, "glance") == 0)
        map_pages(amount, MAP_PRIVATE | MAP_ANONYMOUS, -1, *verb == 'm');
    else if (strcmp(verb, "share") == 0)
        map_pages(amount, MAP_SHARED | MAP_ANONYMOUS, -1, true);
    else if (strcmp(verb, "stack") == 0)
        start_stack_user(amount);
    else if (strcmp(verb, "reserve") == 0)
        sink = malloc(amount);
    else if (strcmp(verb, "sleep") == 0)
        usleep((useconds_t)amount * 1000);
    else if (strcmp(verb, "title") == 0)
        set_title(rest);
    else if (strcmp(verb, "user") != 0 || setuid((uid_t)amount) != 0)
        abort();
}

static void obey(char *line)
{
    char *rest = strchrnul(line, ' ');

    if (*rest != '\0')
        *rest++ = '\0';

    char *second;
    size_t amounts[2] = {strtoul(rest, &second, 10)};
    amounts[1] = strtoul(second, NULL, 10);
    if (strcmp(line, "alloc") == 0) {
        keep_blocks(&newest, amounts[0], amounts[1]);
    } else if (strcmp(line, "free") == 0) {
        while (amounts[0]-- > 0 && newest != NULL)
            free_next(&newest);
    } else if (strcmp(line, "thin") == 0) {
        thin(amounts[0]);
    } else if (strcmp(line, "leak") == 0) {
        in_thread(leak, amounts);
    } else if (strcmp(line, "thread") == 0 || strcmp(line, "worker") == 0) {
        in_thread(line[0] == 't' ? visit : stay, rest);
    } else if (strcmp(line, "trim") == 0) {
        malloc_trim(0);
    } else if (strcmp(line, "exec") == 0) {
        execl(rest, rest, NULL);
        abort();
    } else if (strcmp(line, "repeat") == 0) {
        in_thread(repeat, rest);
    } else {
        obey_outside_the_heap(line, rest, amounts[0]);
    }
}

static pid_t fork_a_sleeper(char *line)
{
    pid_t child = fork();

    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        if (line != NULL)
            obey(line);
        for (;;)
            pause();
    }
    return child;
}

static bool read_line(char *line, size_t size)
{
    for (size_t used = 0; used < size && read(STDIN_FILENO, line + used, 1) == 1; used++) {
        if (line[used] == '\n') {
            line[used] = '\0';
            return true;
        }
    }
    return false;
}

int main(int argc, char **argv)
{
    char line[4096];

    arguments = argv;
    pthread_barrier_init(&done, NULL, 2);
    for (int length = sprintf(line, "ready\n");
         write(STDOUT_FILENO, line, (size_t)length) == length && read_line(line, sizeof line);) {
        if (strcmp(line, "fork") == 0 || strncmp(line, "child ", 6) == 0) {
            length = sprintf(line, "%d\n", fork_a_sleeper(*line == 'c' ? line + 6 : NULL));
        } else {
            obey(line);
            length = sprintf(line, "ok\n");
        }
    }
    return 0;
}
