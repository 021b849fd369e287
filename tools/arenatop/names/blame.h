/* Whose code a frame is, and so which frame of a stack the user can change. */
#ifndef ARENATOP_NAMES_BLAME_H
#define ARENATOP_NAMES_BLAME_H

#include <stddef.h>

#include "names/frame.h"

/* Adds shell patterns, separated by commas, for functions, files or modules to pass over. Those of
 * ARENATOP_SKIP count too. */
void blame_skip(const char *patterns);

/* `module_path` is empty if the frame has no module. */
enum owner owner_of(const struct site_frame *frame, const char *module_path, bool runs_python);

/* The innermost of the frames that are most the user's own. */
size_t site_blame(const struct site_frame *frames, size_t count);

/* How many frames are left without those that only start the program or a thread. */
size_t site_without_start_up(const struct site_frame *frames, size_t count);

#endif
