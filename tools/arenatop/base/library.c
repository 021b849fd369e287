#include "base/library.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define LIBRARY_NAME "libpyarena.so"

static bool resolve(const char *candidate, char path[PATH_MAX])
{
    struct stat status;

    if (realpath(candidate, path) == NULL || stat(path, &status) != 0)
        return false;
    errno = EISDIR;
    return S_ISREG(status.st_mode);
}

static bool resolve_in(const char *directory, const char *below, char path[PATH_MAX])
{
    char candidate[PATH_MAX];
    int length = snprintf(candidate, sizeof candidate, "%s/%s/" LIBRARY_NAME, directory, below);

    return length < (int)sizeof candidate && resolve(candidate, path);
}

/* The way from the configured bindir to the configured libdir, such as "../lib". */
static void way_to_libdir(char way[PATH_MAX])
{
    static const char from[] = ARENATOP_BINDIR "/";
    static const char to[] = ARENATOP_LIBDIR "/";
    size_t shared = 0;
    size_t used = 0;

    for (size_t i = 0; from[i] != '\0' && from[i] == to[i]; i++)
        if (from[i] == '/')
            shared = i + 1;
    for (size_t i = shared; from[i] != '\0'; i++)
        if (from[i] == '/' && i > 0 && from[i - 1] != '/')
            used += (size_t)snprintf(way + used, PATH_MAX - used, "../");
    snprintf(way + used, PATH_MAX - used, "%s", to + shared);
}

static bool search(char path[PATH_MAX])
{
    char own[PATH_MAX];
    char way[PATH_MAX];

    if (realpath("/proc/self/exe", own) != NULL) {
        *strrchr(own, '/') = '\0';
        way_to_libdir(way);
        if (resolve_in(own, ".libs", path) || resolve_in(own, way, path) ||
            resolve_in(own, ".", path))
            return true;
    }
    return resolve_in(ARENATOP_LIBDIR, ".", path);
}

bool library_find(char path[PATH_MAX], struct problem *problem)
{
    const char *chosen = getenv("PYARENA_LIBRARY");

    if (chosen != NULL && *chosen != '\0') {
        if (!resolve(chosen, path))
            return problem_set(problem, "PYARENA_LIBRARY=%s: %s; set it to the path of %s", chosen,
                               strerror(errno), LIBRARY_NAME);
    } else if (!search(path)) {
        return problem_set(problem,
                           "cannot find %s beside arenatop or in %s; install it, or set "
                           "PYARENA_LIBRARY to its path",
                           LIBRARY_NAME, ARENATOP_LIBDIR);
    }
    if (strpbrk(path, " :") != NULL)
        return problem_set(problem,
                           "LD_PRELOAD cannot hold a path with a space or a colon (%s); copy the "
                           "library elsewhere and set PYARENA_LIBRARY to the copy",
                           path);
    return true;
}
