/* A program's mistakes end in one line that names them, and an abort. */
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "suites.h"

static void new_without_a_type(void)
{
    pyarena_new(NULL);
}

static void new_without_a_size(void)
{
    static const pyarena_type sizeless = {.name = "sizeless"};

    pyarena_new_var(&sizeless, 100, 1);
}

static void destroy_with(void (*clear)(pyarena_object *))
{
    const pyarena_type type = {.size = sizeof(pyarena_object), .clear = clear};

    pyarena_decref(pyarena_new(&type));
}

static void incref_dead(void)
{
    destroy_with(pyarena_incref);
}

static void decref_dead(void)
{
    destroy_with(pyarena_decref);
}

static void visit_uncounted(void)
{
    struct node *node = node_new(&node_type);

    node->fields[0] = node->fields[1] = node;
    pyarena_gc_collect(0);
}

static void collect_with_stale_field(pyarena_object *dead)
{
    node_new(&node_type)->fields[0] = (struct node *)dead;
    pyarena_gc_collect(0);
}

static void visit_dead(void)
{
    destroy_with(collect_with_stale_field);
}

static void lock_twice(void)
{
    pyarena_lock();
    pyarena_lock();
}

static const struct {
    void (*make)(void);
    const char *message;
} mistakes[] = {
    {new_without_a_type, "pyarena: an object needs a type\n"},
    {new_without_a_size, "(type sizeless)\n"},
    {incref_dead, "pyarena: pyarena_incref of a dead object: 0x"},
    {decref_dead, "pyarena: pyarena_decref of a dead object: 0x"},
    {visit_uncounted, "pyarena: traverse found more references than were counted: 0x"},
    {visit_dead, "pyarena: container holds a dead object: 0x"},
    {lock_twice, "pyarena: pyarena_lock by the thread that holds the lock\n"},
    {pyarena_unlock, "pyarena: pyarena_unlock by a thread that does not hold the lock\n"},
};

START_TEST(mistake_is_named)
{
    char output[200] = "";
    int ends[2];
    int status;

    ck_assert_int_eq(pipe(ends), 0);
    if (fork() == 0) {
        dup2(ends[1], STDERR_FILENO);
        mistakes[_i].make();
        _exit(0);
    }
    close(ends[1]);
    wait(&status);
    ck_assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
    ck_assert_int_gt(read(ends[0], output, sizeof output - 1), 0);
    ck_assert_msg(strstr(output, mistakes[_i].message) != NULL, "got: %s", output);
}
END_TEST

void add_misuse_tests(TCase *tests)
{
    tcase_add_loop_test(tests, mistake_is_named, 0, sizeof mistakes / sizeof mistakes[0]);
}
