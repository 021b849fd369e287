/* Turns readings into the bytes of a recording. */
#ifndef ARENATOP_READ_RECORDER_H
#define ARENATOP_READ_RECORDER_H

#include "read/reading.h"
#include "read/recording_format.h"

/* All zero is a recorder that has not begun. */
struct recorder {
    bool has_relatives; /* Set it once the readings are of a run's other processes. */
    uint64_t frames;
    uint32_t chain_length; /* Since the latest key frame, that one included. */
    uint64_t chain_bytes;
    struct buffer pieces[PIECE_COUNT]; /* What a reader holds after the latest frame. */
};

/* Replaces `bytes` with what comes next in the file. The reading is one of READ_EVERYTHING. */
void recorder_encode(struct recorder *recorder, struct reading *reading, uint64_t time_ns,
                     struct buffer *bytes);

void recorder_free(struct recorder *recorder);

#endif
