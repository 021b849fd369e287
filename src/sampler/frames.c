#include "sampler/frames.h"

#include "sampler/modules.h"
#include "sampler/names.h"
#include "sampler/store.h"
#include "telemetry/segment.h"

/* `place` holds only while `generation` is the table's. */
struct frame {
    struct pa_frame_entry entry;
    uint32_t generation;
    uint32_t place;
};

/* An entry is filled in before it is counted, and counted before it is indexed. */
static struct {
    uint32_t generation;
    uint32_t count;
    uint32_t published;
    struct pa_index by_address;
    struct pa_array array;
} frames;

static struct frame *frame_at(uint32_t number)
{
    return pa_array_at(&frames.array, sizeof(struct frame), number);
}

const struct pa_frame_entry *pa_frames_at(uint32_t number)
{
    return &frame_at(number)->entry;
}

/* A return address may be the first one past its function, or even past its module. */
uint32_t pa_frames_module_of(uintptr_t return_address)
{
    return pa_modules_find(return_address - 1);
}

static PA_COLD uint32_t add(struct pa_frame_entry entry, uint32_t hash, uint32_t most)
{
    const uint32_t number = frames.count;

    if (number >= most || !pa_index_reserve(&frames.by_address) ||
        !pa_array_ensure(&frames.array, sizeof(struct frame), number + 1)) {
        pa_segment_note_cut(PA_TABLE_FRAMES);
        return PA_NO_ENTRY;
    }
    *frame_at(number) = (struct frame){.entry = entry, .generation = frames.generation - 1};
    PA_KEEP_ORDER();
    frames.count++;
    pa_index_add(&frames.by_address, hash, number);
    return number;
}

uint32_t pa_frames_find_python(uint32_t function, uint32_t file, uint32_t line)
{
    const struct pa_frame_entry wanted = {(uint64_t)function << 32 | file, PA_PYTHON_MODULE, line};
    const uint32_t hash = pa_index_hash(wanted.address ^ (uint64_t)line << 16);
    uint32_t cursor = hash;
    uint32_t number;

    while ((number = pa_index_next(&frames.by_address, hash, &cursor)) != PA_NO_ENTRY) {
        const struct pa_frame_entry *entry = pa_frames_at(number);

        if (entry->address == wanted.address && entry->line == line &&
            entry->module == PA_PYTHON_MODULE)
            return number;
    }
    /* A program can make up code without end, which must leave room for native frames. */
    return add(wanted, hash, PA_MAX_FRAMES / 8 * 7);
}

uint32_t pa_frames_find(uintptr_t return_address)
{
    if (return_address >= PA_PYTHON_FRAME)
        return (uint32_t)return_address;

    const uint32_t hash = pa_index_hash(return_address);
    uint32_t cursor = hash;
    uint32_t number;

    while ((number = pa_index_next(&frames.by_address, hash, &cursor)) != PA_NO_ENTRY) {
        const struct pa_frame_entry *entry = pa_frames_at(number);

        if (entry->address == return_address && entry->module != PA_PYTHON_MODULE &&
            (pa_modules_is_permanent(entry->module) ||
             entry->module == pa_frames_module_of(return_address)))
            return number;
    }
    return add((struct pa_frame_entry){return_address, pa_frames_module_of(return_address), 0},
               hash, PA_MAX_FRAMES);
}

uint32_t pa_frames_publish(uint32_t number)
{
    struct frame *frame = frame_at(number);

    if (frame->generation == frames.generation)
        return frame->place;

    struct pa_frame_entry entry = frame->entry;

    if (entry.module == PA_PYTHON_MODULE) {
        const uint32_t function = pa_names_publish((uint32_t)(entry.address >> 32));
        const uint32_t file = pa_names_publish((uint32_t)entry.address);

        entry.address = (uint64_t)function << 32 | file;
    } else {
        entry.module = pa_modules_publish(entry.module);
    }

    struct pa_frame_entry *shown = pa_segment_entry(PA_TABLE_FRAMES, frames.published);

    if (shown == NULL)
        return PA_NO_ENTRY;
    *shown = entry;
    frame->generation = frames.generation;
    frame->place = frames.published++;
    return frame->place;
}

void pa_frames_restart(void)
{
    if (frames.count == 0)
        return;
    frames.generation++;
    frames.published = 0;
    pa_names_restart();
    pa_modules_restart();
}
