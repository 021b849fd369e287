#include "compare/witness.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/buffer.h"

/* One or two looks may catch a process between exec and the loader's work, or on its way out. */
enum { CONVINCING_LOOKS = 3 };

struct path {
    char text[64 + NAME_MAX];
};

static struct path path_of(pid_t pid, const char *name)
{
    struct path path;

    snprintf(path.text, sizeof path.text, "/proc/%d/%s", pid, name);
    return path;
}

static bool read_line(const char *path, char *line, int size)
{
    FILE *file = fopen(path, "re");

    if (file == NULL)
        return false;
    const bool read = fgets(line, size, file) != NULL;

    fclose(file);
    return read;
}

/* Whether the thread wants a processor now, and has had a clock tick's worth before. */
static bool is_computing(pid_t thread)
{
    enum { STATE_FIELD = 3, USER_TICKS_FIELD = 14 };
    char name[64];
    char line[1024];

    snprintf(name, sizeof name, "task/%d/stat", thread);
    if (!read_line(path_of(thread, name).text, line, sizeof line))
        return false;
    const char *field = strrchr(line, ')');

    if (field == NULL || strncmp(field, ") R", 3) != 0)
        return false;
    for (int number = STATE_FIELD; field != NULL && number <= USER_TICKS_FIELD; number++)
        field = strchr(field + 1, ' ');
    return field != NULL && strncmp(field, " 0 0 ", 5) != 0;
}

enum mapping { MAPPING_UNKNOWN, MAPPING_ABSENT, MAPPING_PRESENT };

static enum mapping find_mapping(pid_t pid, const char *library)
{
    char line[PATH_MAX + 128];
    enum mapping mapping = MAPPING_UNKNOWN;
    FILE *maps = fopen(path_of(pid, "maps").text, "re");

    if (maps == NULL)
        return mapping;
    while (mapping != MAPPING_PRESENT && fgets(line, sizeof line, maps) != NULL)
        mapping = strstr(line, library) != NULL ? MAPPING_PRESENT : MAPPING_ABSENT;
    fclose(maps);
    return mapping;
}

/* A set-uid process hides its mappings from us, but not its effective ids. */
static bool has_other_ids(pid_t pid)
{
    char line[256];
    bool other = false;
    FILE *status = fopen(path_of(pid, "status").text, "re");

    if (status == NULL)
        return false;
    while (fgets(line, sizeof line, status) != NULL) {
        if (strncmp(line, "Uid:", 4) == 0 || strncmp(line, "Gid:", 4) == 0) {
            char *effective;
            const unsigned long real = strtoul(line + 4, &effective, 10);

            other |= real != strtoul(effective, NULL, 10);
        }
    }
    fclose(status);
    return other;
}

static void examine(struct witness *witness, pid_t pid)
{
    const enum mapping mapping = find_mapping(pid, witness->library);
    enum obstacle obstacle = OBSTACLE_PRIVILEGED;

    if (mapping != MAPPING_UNKNOWN)
        obstacle = program_obstacle(path_of(pid, "exe").text);
    else if (!has_other_ids(pid))
        return;
    if (mapping == MAPPING_PRESENT && obstacle != OBSTACLE_OWN_MALLOC) {
        witness->served++;
    } else if (read_line(path_of(pid, "comm").text, witness->missed_name,
                         sizeof witness->missed_name)) {
        witness->missed_name[strcspn(witness->missed_name, "\n")] = '\0';
        witness->missed_obstacle = obstacle;
        witness->missed++;
    }
}

static void add_children(struct buffer *pending, pid_t thread)
{
    char name[64];
    char word[16];

    snprintf(name, sizeof name, "task/%d/children", thread);
    FILE *children = fopen(path_of(thread, name).text, "re");

    if (children == NULL)
        return;
    while (fscanf(children, "%15s", word) == 1) {
        const pid_t child = (pid_t)strtol(word, NULL, 10);

        buffer_append(pending, &child, sizeof child);
    }
    fclose(children);
}

static void visit(struct witness *witness, pid_t pid, struct buffer *pending)
{
    bool computing = false;
    DIR *threads = opendir(path_of(pid, "task").text);

    if (threads == NULL)
        return;
    for (const struct dirent *entry; (entry = readdir(threads)) != NULL;) {
        const pid_t thread = (pid_t)strtol(entry->d_name, NULL, 10);

        if (thread > 0) {
            computing = computing || is_computing(thread);
            add_children(pending, thread);
        }
    }
    closedir(threads);
    if (computing)
        examine(witness, pid);
}

void witness_look(struct witness *witness, pid_t pid)
{
    struct buffer pending = {0};

    buffer_append(&pending, &pid, sizeof pid);
    for (size_t done = 0; done < pending.size; done += sizeof pid) {
        memcpy(&pid, pending.data + done, sizeof pid);
        visit(witness, pid, &pending);
    }
    buffer_free(&pending);
}

bool witness_confirms(const struct witness *witness, const char *program, struct problem *problem)
{
    /* A static launcher is no obstacle if what it starts is served. */
    const enum obstacle obstacle = witness->served > 0 ? OBSTACLE_NONE : program_obstacle(program);

    if (obstacle != OBSTACLE_NONE)
        return problem_set(problem, "%s %s", program, obstacle_describe(obstacle));
    if (witness->missed >= CONVINCING_LOOKS && witness->missed > witness->served)
        return problem_set(problem, "%s %s", witness->missed_name,
                           obstacle_describe(witness->missed_obstacle));
    return true;
}
