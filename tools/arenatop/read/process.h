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
    uint32_t parent_pid;
    uint32_t uid;
    uint32_t threads;
    uint64_t anonymous_bytes; /* These three are resident, and add up to its RSS. */
    uint64_t file_bytes;
    uint64_t shared_bytes;
    uint64_t peak_rss_bytes;
};

/* A kernel before 5.3 gives only the whole. */
struct process_pss {
    uint64_t whole;
    uint64_t anonymous;
    uint64_t files;
    uint64_t shared;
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

/* A thread's id will do too. Fails for a process that has ended, even if nobody has waited for it
 * yet. */
bool process_start_ticks(uint32_t pid, uint64_t *ticks);

bool process_status(uint32_t pid, struct process_status *status);

/* The kernel visits every page for this, while the process's own calls to mmap wait. */
bool process_pss(uint32_t pid, struct process_pss *pss);

/* Its command line as it is now, joined by spaces and unchecked. */
void process_title(uint32_t pid, char *title, size_t size);

/* 0 if it is not known. */
uint32_t process_parent(uint32_t pid);
bool process_descends_from(uint32_t pid, uint32_t ancestor); /* A process descends from itself. */

/* Opens /proc/PID/LEAF for reading, or returns -1. */
int process_open(uint32_t pid, const char *leaf);

bool process_maps(uint32_t pid, struct process_maps *maps); /* Sets errno. */
bool process_thread_name(uint32_t pid, uint32_t tid, char *name, size_t size);

/* Opens `path` as the process sees it; links cannot lead out of its root. Returns -1 on failure. */
int process_open_directory(uint32_t pid, const char *path);

/* The same for any file, given the process's root directory. */
int process_open_in_root(int root, const char *path, int flags);

#endif
