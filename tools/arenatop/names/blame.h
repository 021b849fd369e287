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

/* Whether the stack allocates what the loader or the C or C++ library keeps for itself. */
bool site_is_runtimes_own(const struct site_frame *frames, size_t count);

/* The same for the same lines in any process, and never 0. Without lines, each call in a function
 * is a place of its own. */
uint64_t frames_hash(const struct site_frame *frames, size_t count);

/* How many frames are left without those that only start the program or a thread. */
size_t site_without_start_up(const struct site_frame *frames, size_t count);

#endif
