#include "read/recording.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/number.h"
#include "read/file.h"

enum {
    MAX_PIECES_SIZE = PA_SEGMENT_MAX_SIZE + 2 * READING_HEADER_ROOM,
    MAX_DEFLATE_RATIO = 1032,
};

bool recording_has_magic(int file)
{
    char magic[sizeof RECORDING_MAGIC - 1];

    return file_read_at(file, magic, sizeof magic, 0) &&
           memcmp(magic, RECORDING_MAGIC, sizeof magic) == 0;
}

static bool read_frame_header(int file, uint64_t offset, struct frame_header *frame)
{
    return file_read_at(file, frame, sizeof *frame, offset) &&
           frame->checksum == frame_checksum(frame) &&
           frame->unpacked_size <= RECORDING_MAX_CHAIN_BYTES &&
           frame->unpacked_size <= (uint64_t)frame->packed_size * MAX_DEFLATE_RATIO &&
           frame->packed_size <= compressBound(frame->unpacked_size);
}

/* The index takes about as much memory as the frames' headers take of the file. */
static void index_frames(struct recording *recording, uint64_t offset, uint64_t file_size)
{
    struct frame_place place = {0};
    struct frame_header frame;
    uint64_t chain_bytes = 0;

    while (read_frame_header(recording->file, offset, &frame)) {
        if (frame.flags & FRAME_KEY) {
            place.key = recording->count;
            chain_bytes = 0;
        }
        chain_bytes += frame.unpacked_size;
        if (offset + sizeof frame + frame.packed_size > file_size ||
            recording->count - place.key >= RECORDING_MAX_CHAIN ||
            chain_bytes > RECORDING_MAX_CHAIN_BYTES)
            break;
        recording->relatives += recording->relatives > 0 || (frame.flags & FRAME_RELATIVE) != 0;
        place.offset = offset;
        place.time_ns = larger(place.time_ns, smaller(frame.time_ns, INT64_MAX));
        recording->frames =
            array_reserve(recording->frames, &recording->room, recording->count + 1, sizeof place);
        recording->frames[recording->count++] = place;
        offset += sizeof frame + frame.packed_size;
    }
    recording->cut_short = offset != file_size;
}

struct cursor {
    const uint8_t *next;
    size_t left;
};

static const uint8_t *take(struct cursor *cursor, size_t size)
{
    if (size > cursor->left)
        return NULL;
    cursor->next += size;
    cursor->left -= size;
    return cursor->next - size;
}

static bool take_into(struct cursor *cursor, void *value, size_t size)
{
    const uint8_t *bytes = take(cursor, size);

    if (bytes != NULL)
        memcpy(value, bytes, size);
    return bytes != NULL;
}

/* A NULL piece is one from a later version, whose runs are passed over. */
static bool apply_runs(struct cursor *cursor, const struct piece_header *header,
                       struct buffer *piece)
{
    for (uint32_t i = 0; i < header->run_count; i++) {
        struct run_header run;

        if (!take_into(cursor, &run, sizeof run) || (uint64_t)run.offset + run.size > header->size)
            return false;
        const uint8_t *changes = take(cursor, run.size);
        if (changes == NULL)
            return false;
        for (size_t at = 0; piece != NULL && at < run.size; at++)
            piece->data[run.offset + at] ^= changes[at];
    }
    return true;
}

bool recording_apply(struct buffer pieces[PIECE_COUNT], const uint8_t *contents, size_t size)
{
    struct cursor cursor = {contents, size};
    struct piece_header header;
    uint64_t total = 0;

    for (int id = 0; id < PIECE_COUNT; id++)
        total += pieces[id].size;
    while (take_into(&cursor, &header, sizeof header)) {
        struct buffer *piece = header.id < PIECE_COUNT ? &pieces[header.id] : NULL;

        if (piece != NULL) {
            total += excess(header.size, piece->size);
            if (header.size < piece->size || total > MAX_PIECES_SIZE)
                return false;
            buffer_extend(piece, header.size);
        }
        if (!apply_runs(&cursor, &header, piece))
            return false;
    }
    return cursor.left == 0;
}

static bool unpack_frame(struct recording *recording, size_t index)
{
    const struct frame_place *place = &recording->frames[index];
    struct buffer packed = {0};
    struct buffer contents = {0};
    struct frame_header frame;

    if (!read_frame_header(recording->file, place->offset, &frame))
        return false;
    if (place->key == index)
        for (int id = 0; id < PIECE_COUNT; id++)
            buffer_resize(&recording->pieces[id], 0);
    buffer_resize(&packed, frame.packed_size);
    buffer_resize(&contents, frame.unpacked_size);
    uLongf size = contents.size;
    bool whole =
        file_read_at(recording->file, packed.data, packed.size, place->offset + sizeof frame) &&
        uncompress(contents.data, &size, packed.data, packed.size) == Z_OK &&
        recording_apply(recording->pieces, contents.data, size);
    buffer_free(&packed);
    buffer_free(&contents);
    return whole;
}

/* Returns the first frame that could not be unpacked, or `index` + 1. */
static size_t unpack_up_to(struct recording *recording, size_t index)
{
    size_t next = recording->frames[index].key;

    if (recording->unpacked >= next && recording->unpacked <= index)
        next = recording->unpacked + 1;
    while (next <= index && unpack_frame(recording, next))
        next++;
    recording->unpacked = next > index ? index : SIZE_MAX;
    return next;
}

static bool check_and_index(struct recording *recording, struct problem *problem)
{
    struct recording_header header;
    struct stat status;

    if (fstat(recording->file, &status) != 0 ||
        !file_read_at(recording->file, &header, sizeof header, 0))
        return problem_set(problem, "%s: the recording ends inside its header", recording->name);
    if (header.version > RECORDING_VERSION)
        return problem_set(problem,
                           "%s: recording format %u is newer than this arenatop, which reads "
                           "format %d; upgrade arenatop",
                           recording->name, header.version, RECORDING_VERSION);
    recording->owner = status.st_uid;
    index_frames(recording, larger(header.header_size, sizeof header), (uint64_t)status.st_size);
    recording->count -= recording->relatives;
    if (recording->count > 0) {
        /* After a crash the last frames can have their length, but not their contents. */
        size_t whole = unpack_up_to(recording, recording->count - 1);

        recording->cut_short |= whole < recording->count;
        recording->relatives = whole < recording->count ? 0 : recording->relatives;
        recording->count = whole;
    }
    return recording->count > 0 ||
           problem_set(problem, "%s: the recording holds no whole reading", recording->name);
}

bool recording_open(struct recording *recording, int file, const char *name,
                    struct problem *problem)
{
    *recording = (struct recording){.file = file, .unpacked = SIZE_MAX};
    snprintf(recording->name, sizeof recording->name, "%s", name);
    if (!check_and_index(recording, problem)) {
        recording_close(recording);
        return false;
    }

    struct reading last = {0};
    struct problem ignored;

    recording_read(recording, recording->count - 1, &last, &ignored);
    for (int id = 0; id < PA_SEGMENT_TABLES; id++)
        buffer_free(&last.tables[id]);
    recording->last = last;
    return true;
}

static void copy_padded(void *to, size_t size, const struct buffer *piece)
{
    memset(to, 0, size);
    if (piece->size > 0)
        memcpy(to, piece->data, smaller(size, piece->size));
}

static bool assemble(const struct recording *recording, struct reading *reading,
                     struct problem *problem)
{
    const struct buffer *pieces = recording->pieces;

    copy_padded(&reading->seen, sizeof reading->seen, &pieces[PIECE_OBSERVATION]);
    copy_padded(reading->header_bytes, sizeof reading->header_bytes, &pieces[PIECE_SEGMENT_HEADER]);
    /* A recording can claim any uid, so only root's is taken at its word. */
    reading->author = recording->owner != 0 ? recording->owner : reading->seen.uid;
    if (!header_check(&reading->header, recording->name, problem))
        return false;
    for (int id = 0; id < PA_SEGMENT_TABLES; id++) {
        const struct pa_table_header *table = &reading->header.tables[id];
        const struct buffer *piece = &pieces[PIECE_FIRST_TABLE + id];

        if (piece->size != (uint64_t)table->count * table->entry_size)
            return problem_set(problem, "%s: corrupt recording: table %d has the wrong size",
                               recording->name, id);
        buffer_resize(&reading->tables[id], piece->size);
        copy_padded(reading->tables[id].data, piece->size, piece);
    }
    for (int id = 0; id < EXTRAS; id++) {
        buffer_resize(&reading->extras[id], 0);
        buffer_append(&reading->extras[id], pieces[PIECE_FIRST_EXTRA + id].data,
                      pieces[PIECE_FIRST_EXTRA + id].size);
    }
    if (reading->extras[EXTRA_NAMES].size == 0 &&
        readings_are_of_one_process(reading, &recording->last))
        buffer_append(&reading->extras[EXTRA_NAMES], recording->last.extras[EXTRA_NAMES].data,
                      recording->last.extras[EXTRA_NAMES].size);
    return true;
}

bool recording_read(struct recording *recording, size_t index, struct reading *reading,
                    struct problem *problem)
{
    size_t whole = unpack_up_to(recording, index);

    if (whole <= index)
        problem_set(problem, "%s: corrupt recording: reading %zu is damaged", recording->name,
                    whole + 1);
    else if (assemble(recording, reading, problem))
        return true;
    reading_free(reading);
    return false;
}

void recording_close(struct recording *recording)
{
    close(recording->file);
    free(recording->frames);
    reading_free(&recording->last);
    for (int id = 0; id < PIECE_COUNT; id++)
        buffer_free(&recording->pieces[id]);
    *recording = (struct recording){.file = -1};
}
