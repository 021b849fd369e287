/* Takes readings from a recording, in any order. */
#ifndef ARENATOP_READ_RECORDING_H
#define ARENATOP_READ_RECORDING_H

#include "read/reading.h"
#include "read/recording_format.h"

struct frame_place {
    uint64_t offset;
    uint64_t time_ns; /* Never less than that of the frame before. */
    size_t key;       /* The index of the key frame that it builds on. */
};

/* count > 0. `pieces` hold frame `unpacked`, unless that is SIZE_MAX. */
struct recording {
    int file;
    char name[256];
    uint32_t owner; /* Of the file. */
    struct frame_place *frames;
    size_t count;
    size_t relatives; /* The frames that follow those, each of another process. */
    size_t room;
    bool cut_short; /* Something unreadable follows the last frame. */
    size_t unpacked;
    struct buffer pieces[PIECE_COUNT];
    struct reading last; /* Its names serve the earlier frames of its process that have none. */
};

bool recording_has_magic(int file);

/* Takes `file` over, even on failure. */
bool recording_open(struct recording *recording, int file, const char *name,
                    struct problem *problem);

/* After a failure the reading is empty. */
bool recording_read(struct recording *recording, size_t index, struct reading *reading,
                    struct problem *problem);

void recording_close(struct recording *recording);

/* Applies the unpacked contents of one frame. On failure the pieces hold nonsense. */
bool recording_apply(struct buffer pieces[PIECE_COUNT], const uint8_t *contents, size_t size);

#endif
