/* The loads that measure what an allocator adds to the life of a short process. */
#include "loads.h"
#include "support.h"

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

static void wait_for_success(pid_t child)
{
    int status;

    if (waitpid(child, &status, 0) < 0)
        die("cannot wait for a child");
    if (status != 0)
        errx(EXIT_FAILURE, "a child failed with wait status %d", status);
}

/* Each process is this program, making a few allocations and printing a line. */
uint64_t load_start(size_t count)
{
    char *const arguments[] = {(char[]){"loads"}, (char[]){"pairs"}, (char[]){"100"}, NULL};
    posix_spawn_file_actions_t actions;

    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    for (size_t i = 0; i < count; i++) {
        pid_t child;

        errno = posix_spawn(&child, "/proc/self/exe", &actions, NULL, arguments, environ);
        if (errno != 0)
            die("cannot start a process");
        wait_for_success(child);
    }
    posix_spawn_file_actions_destroy(&actions);
    return count;
}

static void fill(uint64_t **blocks, size_t count, uint64_t *random)
{
    for (size_t i = 0; i < count; i++)
        blocks[i] = block_new(random_small_size(random), i);
}

/* Like a shell's subshells: the parent has a modest heap, and each child changes a little of it. */
uint64_t load_fork(size_t count)
{
    enum { PARENT_BLOCKS = 5000, CHILD_BLOCKS = 50 };
    uint64_t **blocks = table_new(PARENT_BLOCKS, sizeof *blocks);
    uint64_t random = 8;

    fill(blocks, PARENT_BLOCKS, &random);
    for (size_t i = 0; i < count; i++) {
        const pid_t child = fork();

        if (child < 0)
            die("cannot fork");
        if (child == 0) {
            blocks_drop(blocks, CHILD_BLOCKS);
            fill(blocks, CHILD_BLOCKS, &random);
            exit(EXIT_SUCCESS);
        }
        wait_for_success(child);
    }
    return count + blocks_drop(blocks, PARENT_BLOCKS);
}
