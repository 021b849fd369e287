#include "read/stretches.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/number.h"
#include "read/process.h"

/* Each of glibc's arenas but the main one lies in aligned reservations of this size. */
#define GLIBC_HEAP (UINT64_C(64) << 20)

enum {
    LONGEST_GUARD = 64 << 10,
    /* A mapping this long is nearly always sampled, so one that was not is libc's. */
    SHORTEST_LIKELY_STACK = 2 << 20,
    /* The loader writes to some of a library's data before it makes that read-only. */
    LONGEST_RELOCATED = 16 << 20,
};

enum kind { KIND_ANONYMOUS, KIND_CLOSED, KIND_FILE, KIND_HEAP, KIND_STACK };

/* A line of the process's map. */
struct area {
    uint64_t start;
    uint64_t end;
    enum kind kind;
};

struct stack_top {
    uint64_t address;
    uint32_t tid;
};

struct division {
    const struct pa_segment_header *header;
    const struct claims *claims;
    struct stretches *stretches;
    struct area *areas;
    size_t area_count;
    struct stack_top *tops; /* By rising address. */
    size_t top_count;
    size_t next_top;
    uint64_t pools_end;
    uint64_t arena_end; /* Of the latest of glibc's reservations. */
};

/* Fails for an area that can hold no anonymous page. */
static bool parse_area(const char *line, struct area *area)
{
    char *access;

    area->start = strtoull(line, &access, 16);
    area->end = strtoull(access + (*access == '-'), &access, 16);
    if (strlen(access) < 5 || access[4] != 'p')
        return false;

    const char *name = access + strcspn(access, "/[");

    area->kind = *name == '/'                      ? KIND_FILE
                 : strncmp(name, "[heap]", 6) == 0 ? KIND_HEAP
                 : strncmp(name, "[stack", 6) == 0 ? KIND_STACK
                 : strncmp(access, " ---", 4) == 0 ? KIND_CLOSED
                                                   : KIND_ANONYMOUS;
    if (area->kind == KIND_FILE)
        return access[2] == 'w' || area->end - area->start <= LONGEST_RELOCATED;
    return strncmp(name, "[v", 2) != 0;
}

static bool read_areas(struct division *division, uint32_t pid)
{
    const int descriptor = process_open(pid, "maps");
    FILE *file = descriptor >= 0 ? must_have(fdopen(descriptor, "r")) : NULL;
    char *line = NULL;
    size_t line_room = 0;
    size_t room = 0;
    struct area area;

    if (file == NULL)
        return false;
    while (getline(&line, &line_room, file) > 0) {
        /* A map that changes meanwhile can list an area twice. */
        if (!parse_area(line, &area) ||
            (division->area_count > 0 &&
             area.start < division->areas[division->area_count - 1].end))
            continue;
        division->areas =
            array_reserve(division->areas, &room, division->area_count + 1, sizeof area);
        division->areas[division->area_count++] = area;
    }
    free(line);
    fclose(file);
    return division->area_count > 0;
}

static int by_address(const void *left, const void *right)
{
    return COMPARE(((const struct stack_top *)left)->address,
                   ((const struct stack_top *)right)->address);
}

/* glibc gives the kernel the address of each thread's list of robust mutexes, and keeps that list
 * at the top of the thread's stack. Asking for it needs no more right than reading the map. */
static void find_stack_tops(struct division *division, uint32_t pid)
{
    const int descriptor = process_open(pid, "task");
    DIR *tasks = descriptor >= 0 ? must_have(fdopendir(descriptor)) : NULL;
    size_t room = 0;

    if (tasks == NULL)
        return;
    for (const struct dirent *entry; (entry = readdir(tasks)) != NULL;) {
        struct stack_top top = {0, (uint32_t)strtoul(entry->d_name, NULL, 10)};
        size_t size;

        if (top.tid == 0 || top.tid == pid ||
            syscall(SYS_get_robust_list, top.tid, &top.address, &size) != 0)
            continue;
        division->tops = array_reserve(division->tops, &room, division->top_count + 1, sizeof top);
        division->tops[division->top_count++] = top;
    }
    closedir(tasks);
    if (division->top_count > 0)
        qsort(division->tops, division->top_count, sizeof *division->tops, by_address);
}

static uint64_t round_up(uint64_t value, uint64_t unit)
{
    return (value + unit - 1) & -unit;
}

static void add(struct stretches *stretches, struct stretch stretch)
{
    if (stretch.start >= stretch.end)
        return;
    stretches->each =
        array_reserve(stretches->each, &stretches->room, stretches->count + 1, sizeof stretch);
    stretches->each[stretches->count++] = stretch;
}

/* Whether a mapping of the program's, or a block of at least that size, lies in the area. */
static bool is_claimed(const struct claims *claims, const struct area *area, uint64_t least_block)
{
    for (const struct claim *claim = &claims->each[claims_after(claims, area->start)];
         claim < claims->each + claims->count && claim->start < area->end; claim++) {
        if (claim->is_mapping || claim->end - claim->start >= least_block)
            return true;
    }
    return false;
}

static bool starts_an_arena(const struct division *division, const struct area *area)
{
    const struct area *const end = division->areas + division->area_count;
    const uint64_t limit = round_up(area->end, GLIBC_HEAP);
    const struct area *last = area;

    if (area->start % GLIBC_HEAP != 0)
        return false;
    while (last->end < limit && last + 1 < end && last[1].start == last->end &&
           last[1].kind <= KIND_CLOSED)
        last++;
    return last->end >= limit && (last->kind == KIND_CLOSED || last->end % GLIBC_HEAP == 0) &&
           !is_claimed(division->claims, area, GLIBC_HEAP / 2);
}

/* This finds the stacks of threads that have ended and were never joined. */
static bool looks_like_a_stack(const struct division *division, const struct area *area)
{
    return area > division->areas && area[-1].kind == KIND_CLOSED && area[-1].end == area->start &&
           area[-1].end - area[-1].start <= LONGEST_GUARD &&
           area->end - area->start >= SHORTEST_LIKELY_STACK &&
           !is_claimed(division->claims, area, 0);
}

/* Where the stack with that top starts, at `lowest` or above. One inside a block has no extent. */
static uint64_t stack_bottom(const struct claims *claims, uint64_t lowest, uint64_t top)
{
    const size_t index = claims_after(claims, top);
    const struct claim *claim = &claims->each[index];

    if (index < claims->count && claim->start <= top)
        return claim->is_mapping ? larger(lowest, claim->start) : UINT64_MAX;
    return index > 0 ? larger(lowest, round_up(claim[-1].end, (uint64_t)getpagesize())) : lowest;
}

/* The kernel joins neighbouring mappings, so one area can hold several stacks and more. */
static void divide_anonymous(struct division *division, const struct area *area)
{
    uint64_t done = area->start;

    for (; division->next_top < division->top_count &&
           division->tops[division->next_top].address < area->end;
         division->next_top++) {
        const struct stack_top top = division->tops[division->next_top];
        const uint64_t start = stack_bottom(division->claims, done, top.address);
        const uint64_t end = round_up(top.address + 1, (uint64_t)getpagesize());

        if (start >= end)
            continue;
        add(division->stretches, (struct stretch){done, start, ZONE_OTHER, 0});
        add(division->stretches, (struct stretch){start, end, ZONE_STACKS, top.tid});
        done = end;
    }

    const bool is_stack = done == area->start && looks_like_a_stack(division, area);

    add(division->stretches,
        (struct stretch){done, area->end, is_stack ? ZONE_STACKS : ZONE_OTHER, 0});
}

/* ZONES for an area that needs dividing. */
static enum zone zone_of(struct division *division, const struct area *area)
{
    const struct pa_segment_header *header = division->header;

    if (area->kind != KIND_ANONYMOUS)
        return area->kind == KIND_HEAP    ? ZONE_ARENAS
               : area->kind == KIND_STACK ? ZONE_STACKS
                                          : ZONE_OTHER;
    if (area->start <= division->pools_end && area->end > division->pools_end) {
        division->pools_end = area->end;
        return ZONE_POOLS;
    }
    if (header->tables_base != 0 && area->start >= header->tables_base &&
        area->end <= header->arena_base)
        return ZONE_TABLES;
    if (area->start >= division->arena_end && !starts_an_arena(division, area))
        return ZONES;
    division->arena_end = round_up(area->end, GLIBC_HEAP);
    return ZONE_ARENAS;
}

bool stretches_of(struct stretches *stretches, const struct reading *reading,
                  const struct claims *claims)
{
    struct division division = {.header = &reading->header,
                                .claims = claims,
                                .stretches = stretches,
                                .pools_end = reading->header.arena_base};

    *stretches = (struct stretches){0};
    if (!read_areas(&division, reading->seen.pid))
        return false;
    find_stack_tops(&division, reading->seen.pid);
    for (const struct area *area = division.areas; area < division.areas + division.area_count;
         area++) {
        if (area->kind == KIND_CLOSED)
            continue;

        const enum zone zone = zone_of(&division, area);

        if (zone == ZONES)
            divide_anonymous(&division, area);
        else
            add(stretches, (struct stretch){area->start, area->end, zone, 0});
    }
    free(division.areas);
    free(division.tops);
    return true;
}
