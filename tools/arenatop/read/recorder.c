#include "read/recorder.h"

#include <string.h>

#include "base/number.h"

enum { CHUNK = 64 }; /* Runs are made of whole chunks, so their headers stay a small share. */

struct span {
    const uint8_t *data;
    size_t size;
};

static struct span piece_of(const struct reading *reading, uint32_t id)
{
    if (id == PIECE_OBSERVATION)
        return (struct span){(const uint8_t *)&reading->seen, sizeof reading->seen};
    if (id == PIECE_SEGMENT_HEADER)
        return (struct span){reading->header_bytes,
                             smaller(reading->header.header_size, READING_HEADER_ROOM)};
    if (id >= PIECE_FIRST_TABLE + PA_SEGMENT_TABLES && id < PIECE_FIRST_EXTRA)
        return (struct span){NULL, 0};
    const struct buffer *piece = id < PIECE_FIRST_EXTRA ? &reading->tables[id - PIECE_FIRST_TABLE]
                                                        : &reading->extras[id - PIECE_FIRST_EXTRA];
    return (struct span){piece->data, piece->size};
}

static bool chunk_differs(const struct buffer *old, struct span fresh, size_t at)
{
    return at < fresh.size &&
           memcmp(old->data + at, fresh.data + at, smaller(CHUNK, fresh.size - at)) != 0;
}

/* Appends the changes from `old` to `fresh`, and makes `old` the same. */
static void encode_piece(uint32_t id, struct buffer *old, struct span fresh,
                         struct buffer *contents)
{
    struct piece_header header = {.id = id, .size = (uint32_t)fresh.size};
    size_t header_at = contents->size;

    buffer_extend(old, fresh.size);
    buffer_append(contents, &header, sizeof header);
    for (size_t at = 0; at < fresh.size; at += CHUNK) {
        size_t start = at;

        while (chunk_differs(old, fresh, at))
            at += CHUNK;
        if (at == start)
            continue;
        struct run_header run = {(uint32_t)start, (uint32_t)(smaller(at, fresh.size) - start)};
        for (size_t i = start; i < start + run.size; i++)
            old->data[i] ^= fresh.data[i];
        buffer_append(contents, &run, sizeof run);
        buffer_append(contents, old->data + start, run.size);
        memcpy(old->data + start, fresh.data + start, run.size);
        header.run_count++;
    }
    memcpy(contents->data + header_at, &header, sizeof header);
}

static bool needs_key_frame(const struct recorder *recorder, const struct reading *reading)
{
    uint64_t most_bytes = 0;

    for (uint32_t id = 0; id < PIECE_COUNT; id++) {
        size_t size = piece_of(reading, id).size;

        if (size < recorder->pieces[id].size)
            return true;
        most_bytes += size + CHUNK;
    }
    return recorder->frames == 0 || recorder->has_relatives ||
           recorder->chain_length == RECORDING_MAX_CHAIN ||
           recorder->chain_bytes + most_bytes > RECORDING_MAX_CHAIN_BYTES;
}

static void append_frame(struct frame_header frame, const struct buffer *contents,
                         struct buffer *bytes)
{
    size_t start = bytes->size + sizeof frame;
    uLongf packed_size = compressBound(contents->size);

    buffer_resize(bytes, start + packed_size);
    /* With room for the worst case, only a lack of memory can fail. */
    if (compress(bytes->data + start, &packed_size, contents->data, contents->size) != Z_OK)
        must_have(NULL);
    bytes->size = start + packed_size;
    frame.packed_size = (uint32_t)packed_size;
    frame.unpacked_size = (uint32_t)contents->size;
    frame.checksum = frame_checksum(&frame);
    memcpy(bytes->data + start - sizeof frame, &frame, sizeof frame);
}

void recorder_encode(struct recorder *recorder, struct reading *reading, uint64_t time_ns,
                     struct buffer *bytes)
{
    struct frame_header frame = {.time_ns = time_ns};
    struct buffer contents = {0};

    /* These often shrink, and each time that would cost a key frame. */
    for (int id = EXTRA_CELLS; id <= EXTRA_STACKS && reading->seen.rss_bytes != 0; id++)
        buffer_extend(&reading->extras[id], recorder->pieces[PIECE_FIRST_EXTRA + id].size);
    bytes->size = 0;
    if (recorder->frames == 0) {
        struct recording_header header = {.version = RECORDING_VERSION,
                                          .header_size = sizeof header};

        memcpy(header.magic, RECORDING_MAGIC, sizeof header.magic);
        buffer_append(bytes, &header, sizeof header);
    }
    if (needs_key_frame(recorder, reading)) {
        frame.flags = FRAME_KEY | (recorder->has_relatives ? FRAME_RELATIVE : 0);
        recorder->chain_length = 0;
        recorder->chain_bytes = 0;
        for (int id = 0; id < PIECE_COUNT; id++)
            recorder->pieces[id].size = 0;
    }
    for (uint32_t id = 0; id < PIECE_COUNT; id++)
        if (piece_of(reading, id).size > 0)
            encode_piece(id, &recorder->pieces[id], piece_of(reading, id), &contents);
    append_frame(frame, &contents, bytes);
    recorder->frames++;
    recorder->chain_length++;
    recorder->chain_bytes += contents.size;
    buffer_free(&contents);
}

void recorder_free(struct recorder *recorder)
{
    for (int id = 0; id < PIECE_COUNT; id++)
        buffer_free(&recorder->pieces[id]);
}
