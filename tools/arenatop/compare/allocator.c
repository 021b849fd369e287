#include "compare/allocator.h"

#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/library.h"
#include "compare/program.h"

#define PRELOAD_SEPARATORS " :"

static const struct built_in {
    const char *name;
    const char *sonames[2];
    const char *package;
} built_ins[] = {
    {"glibc", {NULL}, NULL},
    {"jemalloc", {"libjemalloc.so.2"}, "libjemalloc2"},
    {"mimalloc", {"libmimalloc.so.3", "libmimalloc.so.2"}, "libmimalloc2.0"},
    {"tcmalloc", {"libtcmalloc_minimal.so.4", "libtcmalloc.so.4"}, "libtcmalloc-minimal4"},
    {"pyarena", {NULL}, NULL},
};

const char *allocator_built_in(size_t index)
{
    return index < COUNT_OF(built_ins) ? built_ins[index].name : NULL;
}

bool allocator_is_expected(const struct allocator *allocator)
{
    return strcmp(allocator->base, "mimalloc") != 0 && strcmp(allocator->base, "tcmalloc") != 0;
}

static char *variable_new(const char *name, const char *value)
{
    char *variable;

    return must_have(asprintf(&variable, "%s=%s", name, value) < 0 ? NULL : variable);
}

/* Has the loader list, as ldd does, what it would load with `soname` preloaded. No code of the
 * library runs. */
static void trace_preload(const char *soname, FILE *listing)
{
    const char *directories = getenv("LD_LIBRARY_PATH");
    char *environment[] = {variable_new("LD_TRACE_LOADED_OBJECTS", "1"),
                           variable_new("LD_PRELOAD", soname),
                           variable_new("LD_LIBRARY_PATH", directories ? directories : ""), NULL};
    char *const arguments[] = {(char[]){"arenatop"}, NULL};
    posix_spawn_file_actions_t actions;
    pid_t child;

    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, fileno(listing), STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    if (posix_spawn(&child, "/proc/self/exe", &actions, NULL, arguments, environment) == 0)
        waitpid(child, NULL, 0);
    posix_spawn_file_actions_destroy(&actions);
    for (char **variable = environment; *variable != NULL; variable++)
        free(*variable);
}

/* The listing's lines are "\tSONAME => PATH (ADDRESS)", or "\tPATH (ADDRESS)". */
static bool resolve(const char *soname, char path[PATH_MAX])
{
    const size_t length = strlen(soname);
    char line[2 * PATH_MAX];
    bool found = false;
    FILE *listing = must_have(fdopen(memfd_create("listing", MFD_CLOEXEC), "r"));

    trace_preload(soname, listing);
    rewind(listing);
    while (!found && fgets(line, sizeof line, listing) != NULL) {
        char *address = strrchr(line, ' ');
        const char *arrow = strstr(line, " => ");

        if (address != NULL && strncmp(line + 1, soname, length) == 0 && line[1 + length] == ' ') {
            *address = '\0';
            found = realpath(arrow != NULL ? arrow + strlen(" => ") : line + 1, path) != NULL;
        }
    }
    fclose(listing);
    return found;
}

static bool locate_library(const char *name, char path[PATH_MAX], struct problem *problem)
{
    if (strpbrk(name, PRELOAD_SEPARATORS) == NULL && !resolve(name, path))
        return problem_set(problem,
                           "'%s' is neither a built-in allocator nor a library that can be "
                           "preloaded here",
                           name);
    if (strpbrk(name, PRELOAD_SEPARATORS) != NULL || strpbrk(path, PRELOAD_SEPARATORS) != NULL)
        return problem_set(problem, "LD_PRELOAD cannot hold a path with a space or a colon (%s)",
                           name);
    return program_defines_malloc(path) || problem_set(problem, "%s defines no malloc", path);
}

static bool locate_peer(const struct built_in *peer, char path[PATH_MAX], struct problem *problem)
{
    for (size_t i = 0; i < COUNT_OF(peer->sonames) && peer->sonames[i] != NULL; i++)
        if (locate_library(peer->sonames[i], path, problem))
            return true;
    return problem_set(problem, "%s is not installed (on Debian 12: apt-get install %s)",
                       peer->name, peer->package);
}

bool allocator_locate(struct allocator *allocator, struct problem *problem)
{
    char own[PATH_MAX];

    allocator->library[0] = '\0';
    if (strcmp(allocator->base, "glibc") == 0)
        return true;
    if (strcmp(allocator->base, "pyarena") == 0)
        return library_find(own, problem) && locate_library(own, allocator->library, problem);
    for (size_t i = 0; i < COUNT_OF(built_ins); i++)
        if (strcmp(allocator->base, built_ins[i].name) == 0)
            return locate_peer(&built_ins[i], allocator->library, problem);
    return locate_library(allocator->base, allocator->library, problem);
}

/* Either part may be NULL. */
static void set_preload(const char *first, const char *second)
{
    char *list;

    if (asprintf(&list, "%s%s%s", first ? first : "", first && second ? ":" : "",
                 second ? second : "") < 0)
        list = NULL;
    setenv("LD_PRELOAD", must_have(list), 1);
    free(list);
}

void allocators_disinherit(void)
{
    const char *inherited = getenv("LD_PRELOAD");
    char path[PATH_MAX];

    if (inherited == NULL)
        return;
    char *list = must_have(strdup(inherited));
    char *rest = list;

    unsetenv("LD_PRELOAD");
    for (const char *entry; (entry = strsep(&rest, PRELOAD_SEPARATORS)) != NULL;)
        if (*entry != '\0' && !(resolve(entry, path) && program_defines_malloc(path)))
            set_preload(getenv("LD_PRELOAD"), entry);
    free(list);
}

void allocator_apply(const struct allocator *allocator)
{
    for (size_t i = 0; i < allocator->setting_count; i++)
        putenv(allocator->settings[i]);
    if (allocator->library[0] != '\0')
        set_preload(allocator->library, getenv("LD_PRELOAD"));
}
