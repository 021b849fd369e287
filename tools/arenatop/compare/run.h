/* Runs the command once, and measures it. */
#ifndef ARENATOP_COMPARE_RUN_H
#define ARENATOP_COMPARE_RUN_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "base/message.h"
#include "compare/allocator.h"
#include "compare/witness.h"

/* The command, and the descriptors that every run of it uses. */
struct stage {
    char *const *command;
    int input;
    off_t input_start;
    int output;
    int errors;
    int child_ended; /* A signalfd for SIGCHLD, which is blocked while the stage is open. */
};

struct run {
    int status; /* As wait gives it. */
    double seconds;
    double cpu_seconds;
    double peak_rss_bytes;
    double page_faults;
    uint64_t output_hash;
    char last_error[200]; /* The last line on stderr. */
};

enum stage_output { OUTPUT_DISCARDED, OUTPUT_HASHED };

/* Every run reads our stdin from where it stands now if that is a file, and nothing otherwise. */
bool stage_open(struct stage *stage, char *const *command, enum stage_output output,
                struct problem *problem);
void stage_close(struct stage *stage);

/* A `witness`, which may be NULL, slows the run. A request to stop is passed on to the command. */
bool stage_run(const struct stage *stage, const struct allocator *allocator,
               struct witness *witness, struct run *run, struct problem *problem);

#endif
