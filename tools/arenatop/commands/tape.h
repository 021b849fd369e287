/* A recording that is being written, for `record` and `run`. */
#ifndef ARENATOP_COMMANDS_TAPE_H
#define ARENATOP_COMMANDS_TAPE_H

#include "names/symbols.h"
#include "read/recorder.h"

/* Set the first two fields, and leave the rest zero. */
struct tape {
    const char *path;        /* "-" is stdout. */
    struct symbols *symbols; /* While it is NULL, the frames get no names. */

    int file;
    struct recorder recorder;
    struct buffer bytes; /* The next frame. */
    uint64_t start_ns;
    uint64_t readings;
    uint64_t size;
};

enum overwriting { OVERWRITE_NOTHING, OVERWRITE_RECORDING, OVERWRITE_ANYTHING };

/* Refuses a file that has something in it, unless `overwriting` covers that. The file is emptied
 * only by the first write. */
bool tape_open(struct tape *tape, enum overwriting overwriting, struct problem *problem);

/* Names the reading's frames, and makes `bytes` of it. `now_ns` is on CLOCK_MONOTONIC. */
void tape_encode(struct tape *tape, struct reading *reading, uint64_t now_ns);
bool tape_write(struct tape *tape, struct problem *problem);

/* Frees it in any case. */
bool tape_close(struct tape *tape, struct problem *problem);

#endif
