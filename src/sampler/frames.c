#include "sampler/frames.h"

#include "sampler/modules.h"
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

uint32_t pa_frames_find(uintptr_t return_address)
{
    const uint32_t hash = pa_index_hash(return_address);
    uint32_t cursor = hash;
    uint32_t number;

    while ((number = pa_index_next(&frames.by_address, hash, &cursor)) != PA_NO_ENTRY) {
        const struct pa_frame_entry *entry = pa_frames_at(number);

        if (entry->address == return_address &&
            (pa_modules_is_permanent(entry->module) ||
             entry->module == pa_frames_module_of(return_address)))
            return number;
    }
    number = frames.count;
    if (number == PA_MAX_FRAMES || !pa_index_reserve(&frames.by_address) ||
        !pa_array_ensure(&frames.array, sizeof(struct frame), number + 1))
        return PA_NO_ENTRY;
    *frame_at(number) = (struct frame){
        .entry = {.address = return_address, .module = pa_frames_module_of(return_address)},
        .generation = frames.generation - 1,
    };
    PA_KEEP_ORDER();
    frames.count++;
    pa_index_add(&frames.by_address, hash, number);
    return number;
}

uint32_t pa_frames_publish(uint32_t number)
{
    struct frame *frame = frame_at(number);

    if (frame->generation == frames.generation)
        return frame->place;

    struct pa_frame_entry *shown = pa_segment_entry(PA_TABLE_FRAMES, frames.published);

    if (shown == NULL)
        return PA_NO_ENTRY;
    *shown = frame->entry;
    shown->module = pa_modules_publish(frame->entry.module);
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
    pa_modules_restart();
}
