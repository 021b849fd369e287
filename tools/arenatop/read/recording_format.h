/* The layout of a recording; docs/formats.md describes it. */
#ifndef ARENATOP_READ_RECORDING_FORMAT_H
#define ARENATOP_READ_RECORDING_FORMAT_H

#include <stddef.h>
#include <stdint.h>
#include <zlib.h>

#include "read/reading.h"

#define RECORDING_MAGIC "pyarec\r\n"

enum {
    RECORDING_VERSION = 1,
    /* These bound the work of reaching any frame from the key frame before it. */
    RECORDING_MAX_CHAIN = 256,
    RECORDING_MAX_CHAIN_BYTES = 2 * PA_SEGMENT_MAX_SIZE,
};

struct recording_header {
    char magic[8];
    uint32_t version;
    uint32_t header_size;
};

enum {
    FRAME_KEY = 1 << 0,
    /* The last reading of another process of the same run. Such frames come after all others. */
    FRAME_RELATIVE = 1 << 1,
};

/* Followed by `packed_size` bytes of zlib, which unpack to pieces. */
struct frame_header {
    uint32_t checksum; /* CRC-32 of the rest of this header. zlib checks the contents. */
    uint32_t flags;
    uint32_t packed_size;
    uint32_t unpacked_size;
    uint64_t time_ns; /* Since the first frame. */
};

enum piece_id {
    PIECE_OBSERVATION,
    PIECE_SEGMENT_HEADER,
    PIECE_FIRST_TABLE,      /* Plus an enum pa_table_id. */
    PIECE_FIRST_EXTRA = 64, /* Plus an enum extra. */
    PIECE_COUNT = PIECE_FIRST_EXTRA + EXTRAS,
};

/* Followed by its runs. A piece shrinks only in a key frame, where all pieces start empty. */
struct piece_header {
    uint32_t id;
    uint32_t size;
    uint32_t run_count;
};

/* Followed by `size` bytes, to be XORed into the piece at `offset`. */
struct run_header {
    uint32_t offset;
    uint32_t size;
};

_Static_assert(sizeof(struct recording_header) == 16, "the format is a promise");
_Static_assert(sizeof(struct frame_header) == 24, "the format is a promise");

static inline uint32_t frame_checksum(const struct frame_header *frame)
{
    enum { START = offsetof(struct frame_header, flags) };

    return (uint32_t)crc32(0, (const Bytef *)frame + START, sizeof *frame - START);
}

#endif
