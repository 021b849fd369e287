#include "commands/harvest.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "read/scan.h"

#define OUTER_PREFIX ".arenatop-run-"

enum { DIRECTORY_FLAGS = O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC };

static DIR *list(int directory)
{
    const int own = openat(directory, ".", DIRECTORY_FLAGS);

    return own >= 0 ? must_have(fdopendir(own)) : NULL;
}

/* The next name but "." and "..", or NULL after closing the listing. */
static const char *next_name(DIR *listing)
{
    for (const struct dirent *entry; listing != NULL && (entry = readdir(listing)) != NULL;) {
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            return entry->d_name;
    }
    if (listing != NULL)
        closedir(listing);
    return NULL;
}

/* A process that runs on may add a link at any moment. */
static void remove_inner(int outer, const char *name)
{
    const int inner = openat(outer, name, DIRECTORY_FLAGS);

    for (int tries = 0; inner >= 0 && tries < 10 && unlinkat(outer, name, AT_REMOVEDIR) != 0;
         tries++) {
        DIR *listing = list(inner);

        for (const char *link; (link = next_name(listing)) != NULL;) {
            if (strncmp(link, PA_SEGMENT_PREFIX, strlen(PA_SEGMENT_PREFIX)) == 0)
                unlinkat(inner, link, 0);
        }
    }
    if (inner >= 0)
        close(inner);
}

/* One with nothing in it may be of a run that has yet to take its lock. */
static void remove_if_unlocked(int directory, const char *name)
{
    const int outer = openat(directory, name, DIRECTORY_FLAGS);
    DIR *listing = outer >= 0 && flock(outer, LOCK_EX | LOCK_NB) == 0 ? list(outer) : NULL;
    bool was_used = false;

    for (const char *inner; (inner = next_name(listing)) != NULL; was_used = true)
        remove_inner(outer, inner);
    if (was_used)
        unlinkat(directory, name, AT_REMOVEDIR);
    if (outer >= 0)
        close(outer);
}

void harvest_sweep(int directory)
{
    DIR *listing = list(directory);

    for (const char *name; (name = next_name(listing)) != NULL;) {
        if (strncmp(name, OUTER_PREFIX, strlen(OUTER_PREFIX)) == 0)
            remove_if_unlocked(directory, name);
    }
}

static bool make_below(char path[PATH_MAX], const char *pattern, mode_t mode)
{
    const size_t length = strlen(path);

    return (size_t)snprintf(path + length, PATH_MAX - length, "/%s", pattern) < PATH_MAX - length &&
           mkdtemp(path) != NULL && chmod(path, mode) == 0;
}

void harvest_open(struct harvest *harvest)
{
    struct problem problem;
    const int directory = scan_open_directory(&problem);

    harvest->outer = harvest->inner = -1;
    if (directory >= 0) {
        harvest_sweep(directory);
        close(directory);
    }
    if (realpath(scan_directory(), harvest->path) != NULL &&
        make_below(harvest->path, OUTER_PREFIX "XXXXXX", 0711))
        harvest->outer = open(harvest->path, DIRECTORY_FLAGS);
    if (harvest->outer >= 0)
        flock(harvest->outer, LOCK_EX);
    if (harvest->outer >= 0 && make_below(harvest->path, "XXXXXX", 01733))
        harvest->inner = open(harvest->path, DIRECTORY_FLAGS);
    else
        harvest->path[0] = '\0';
}

static bool is_the_head(const struct run_sum *sum, const struct segment *segment)
{
    const struct stat *own = sum->head != NULL ? &sum->head->target.segment.status : NULL;

    return own != NULL && own->st_ino == segment->status.st_ino;
}

static void add(struct run_sum *sum, struct segment *segment)
{
    struct watch *member = roster_add(&sum->others);
    struct problem problem;

    if (!segment_read(segment, READ_EVERYTHING, NULL, &member->spare, &problem)) {
        roster_drop(&sum->others, sum->others.count - 1);
        run_sum_doubt(sum, "%s", problem.text);
        return;
    }
    watch_accept(member);
    run_sum_add_newest(sum);
}

/* With an `own_pid` of 0 it takes the running too. */
static void gather(int directory, struct run_sum *sum, uint32_t own_pid)
{
    DIR *listing = directory >= 0 ? list(directory) : NULL;
    struct census census = {0};
    struct segment segment;
    struct problem problem;

    for (const char *name; (name = next_name(listing)) != NULL;) {
        if (segment_open(&segment, directory, name, &census, &problem) != SEGMENT_USABLE) {
            run_sum_doubt(sum, "%s", problem.text);
        } else if (own_pid != 0 && (segment.running || segment.header.pid == own_pid)) {
            segment_close(&segment);
            continue;
        } else if (!is_the_head(sum, &segment)) {
            add(sum, &segment);
        }
        segment_close(&segment);
        unlinkat(directory, name, 0);
    }
    census_free(&census);
}

void harvest_gather(const struct harvest *harvest, struct run_sum *sum, uint32_t own_pid)
{
    gather(harvest->inner, sum, own_pid);
}

void harvest_close(struct harvest *harvest, struct run_sum *sum)
{
    char *slash = strrchr(harvest->path, '/');

    gather(harvest->inner, sum, 0);
    if (slash == NULL)
        return;
    close(harvest->inner);
    remove_inner(harvest->outer, slash + 1);
    *slash = '\0';
    rmdir(harvest->path);
    close(harvest->outer);
}
