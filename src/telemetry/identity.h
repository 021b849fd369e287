/* Which process this is, in terms that no other process shares, across containers too. */
#ifndef PYARENA_TELEMETRY_IDENTITY_H
#define PYARENA_TELEMETRY_IDENTITY_H

#include "os/compiler.h"
#include "telemetry/layout.h"

struct pa_identity {
    uint32_t pid;
    uint32_t parent_pid;
    uint64_t pid_namespace;
    uint64_t start_ticks;
    bool sees_peers; /* /proc is there, and is that of this pid namespace. */
    /* Copied at start-up, because programs overwrite their arguments to set a title. */
    uint32_t arguments_size;
    char command[sizeof((struct pa_segment_header *)0)->command];
    char arguments[sizeof((struct pa_segment_header *)0)->arguments];
};

void pa_identity_name(struct pa_identity *identity, char *const *arguments);

/* Asks the kernel. In a child, `identity` still describes the parent. */
void pa_identity_read(struct pa_identity *identity);

enum pa_fate { PA_FATE_UNKNOWN, PA_FATE_ALIVE, PA_FATE_ENDED };

/* Looks for another process, by the three numbers of its segment's name. */
enum pa_fate pa_identity_fate_of(const struct pa_identity *identity, const uint64_t name[3]);

bool pa_identity_is_mine(const struct pa_identity *identity);
bool pa_identity_has_one_thread(void);
void pa_identity_publish(const struct pa_identity *identity, struct pa_segment_header *header);

#endif
