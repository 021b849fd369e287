/* From what the user typed to an open segment or recording. */
#ifndef ARENATOP_READ_TARGET_H
#define ARENATOP_READ_TARGET_H

#include "read/recording.h"
#include "read/segment.h"

struct target {
    bool is_recording;
    bool is_family; /* Its name is that of some of its descendants too. */
    size_t frame;   /* Of a recording: the one that was named, or else the last. */
    bool has_moment;
    struct segment segment;
    struct recording recording;
};

/* `text` is a pid, a command's name, or the path of a segment or a recording. The last may
 * be followed by a moment: @30s from its start, @-30s from its end, @start or @end. */
bool target_open(struct target *target, const char *text, struct problem *problem);

/* Opens the segment in the file with this identity, wherever a scan finds it. */
bool target_open_file(struct target *target, dev_t device, ino_t inode, struct problem *problem);

/* A fresh reading of a segment, or a recording's `frame`. After a failure it is empty. */
bool target_read(struct target *target, struct read_plan plan, struct reading *reading,
                 struct problem *problem);

/* Whether writing to that path would overwrite it. */
bool target_is_file(const struct target *target, const char *path);

void target_close(struct target *target);

#endif
