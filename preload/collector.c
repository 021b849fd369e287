/* libpyarena-object's way into the segment. pa_is_ready comes first, since it is what makes a child
 * that ran no fork handler let go of its parent's. */
#include "export.h"
#include "heap/lifecycle.h"
#include "object/private.h"
#include "telemetry/ring.h"

PA_EXPORT struct pa_generation_entry *pyarena_private_generations(void)
{
    /* The table is one section, so asking for the last entry makes them all, side by side. */
    if (!pa_is_ready() || pa_segment_entry(PA_TABLE_COLLECTOR, PA_SEGMENT_GENERATIONS - 1) == NULL)
        return NULL;
    return pa_segment_entry(PA_TABLE_COLLECTOR, 0);
}

PA_EXPORT void pyarena_private_note_collection(uint64_t generation, uint64_t collected,
                                               uint64_t pause_ns, uint64_t examined)
{
    const uint64_t values[] = {generation, collected, pause_ns, examined};

    if (pa_is_ready())
        pa_ring_add_values(PA_EVENT_COLLECTION, values);
}
