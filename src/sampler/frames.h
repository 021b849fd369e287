/* Frames: each return address once, however many stacks it is in. The sampler's lock guards them.
 */
#ifndef PYARENA_SAMPLER_FRAMES_H
#define PYARENA_SAMPLER_FRAMES_H

#include "sampler/index.h"
#include "telemetry/layout.h"

/* In a stack, a Python frame stands as this plus its number. No address has that bit. */
#define PA_PYTHON_FRAME ((uintptr_t)1 << 63)

/* Both give the number of a frame of the calling thread, which is added if need be; or PA_NO_ENTRY.
 * `function` and `file` are numbers of names. */
uint32_t pa_frames_find(uintptr_t return_address);
uint32_t pa_frames_find_python(uint32_t function, uint32_t file, uint32_t line);

const struct pa_frame_entry *pa_frames_at(uint32_t number);

/* The module that a return address is in now, or PA_NO_MODULE. */
uint32_t pa_frames_module_of(uintptr_t return_address);

/* Sees that the frame is in the segment, and returns its place there, or PA_NO_ENTRY. */
uint32_t pa_frames_publish(uint32_t number);

/* In a child, whose segment has none. */
void pa_frames_restart(void);

#endif
