/* What /proc says of one process. Pids here are in arenatop's own namespace. */
#ifndef ARENATOP_READ_PROCESS_H
#define ARENATOP_READ_PROCESS_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

struct process_status {
    char name[32];
    uint32_t inner_pid; /* As it sees itself. */
    uint32_t group_pid; /* Differs from the pid asked for if that is a thread's. */
    uint32_t uid;
};

struct process_maps {
    bool has_library;
    ino_t segment_inode; /* 0 if it has mapped no segment. */
    char segment_path[PATH_MAX];
};

/* The inode of a namespace such as "pid" or "mnt", or 0. A pid of 0 is arenatop itself. */
uint64_t process_namespace(uint32_t pid, const char *kind);

/* Whether arenatop itself is in the pid namespace that holds all others. */
bool process_is_in_first_namespace(void);

/* Fails for a process that has ended, even if nobody has waited for it yet. */
bool process_start_ticks(uint32_t pid, uint64_t *ticks);

bool process_status(uint32_t pid, struct process_status *status);
bool process_memory(uint32_t pid, uint64_t *rss_bytes, uint64_t *file_rss_bytes);
bool process_maps(uint32_t pid, struct process_maps *maps); /* Sets errno. */
bool process_thread_name(uint32_t pid, uint32_t tid, char *name, size_t size);

/* Opens `path` as the process sees it; links cannot lead out of its root. Returns -1 on failure. */
int process_open_directory(uint32_t pid, const char *path);

/* The same for any file, given the process's root directory. */
int process_open_in_root(int root, const char *path, int flags);

#endif
