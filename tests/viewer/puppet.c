/* A host that does what each line of its input says, and answers "ok". Its own I/O allocates
 * nothing, so a test knows every block.
 *
 *   alloc SIZE COUNT   keep COUNT more blocks      thread LINE   do LINE in a thread that ends
 *   free COUNT         free the newest             worker LINE   the same in one that stays
 *   thin N             free all but one in N       fork          answers with the child's pid
 *   leak SIZE COUNT    so many every 50 ms         exec PATH     become PATH, with no answer
 *   map BYTES          touch memory of its own     trim          call malloc_trim
 */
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
    } else if (strcmp(line, "map") != 0 ||
               mmap(NULL, amounts[0], PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0) == MAP_FAILED) {
        abort();
    }
}

static pid_t fork_a_sleeper(void)
{
    pid_t child = fork();

    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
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

int main(void)
{
    char line[4096];

    pthread_barrier_init(&done, NULL, 2);
    for (int length = sprintf(line, "ready\n");
         write(STDOUT_FILENO, line, (size_t)length) == length && read_line(line, sizeof line);) {
        if (strcmp(line, "fork") == 0) {
            length = sprintf(line, "%d\n", fork_a_sleeper());
        } else {
            obey(line);
            length = sprintf(line, "ok\n");
        }
    }
    return 0;
}
