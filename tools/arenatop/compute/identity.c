#include "compute/identity.h"

#include <pwd.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/number.h"
#include "base/text.h"
#include "compute/caveats.h"

static void join_arguments(struct identity *identity, const struct pa_segment_header *header)
{
    char joined[sizeof header->arguments];
    size_t size = smaller(header->arguments_size, sizeof joined);
    size_t first = smaller(strnlen(header->arguments, size) + 1, size);

    memcpy(joined, header->arguments, sizeof joined);
    for (size_t i = first; i + 1 < size; i++)
        if (joined[i] == '\0' || joined[i] == '\n' || joined[i] == '\t')
            joined[i] = ' ';
    text_clean(identity->arguments, sizeof identity->arguments, joined + first, size - first);
}

static void find_title(struct identity *identity, const struct reading *reading)
{
    const char *title = reading->seen.title;
    const char *first = reading->header.arguments;
    const size_t length = strnlen(first, sizeof reading->seen.title - 2);
    char now[sizeof reading->seen.title];
    char then[sizeof now];

    text_clean(now, sizeof now, title, sizeof now);
    text_clean(then, sizeof then, first, length);
    snprintf(then + strlen(then), sizeof then - strlen(then), " %.254s", identity->arguments);
    /* Either may have been cut short. */
    identity->is_retitled = strncmp(now, then, smaller(strlen(now), 200)) != 0;
    if (identity->is_retitled)
        snprintf(identity->title, sizeof identity->title, "%s", now);
    else
        snprintf(identity->title, sizeof identity->title, "%s%s%s", identity->command,
                 identity->arguments[0] != '\0' ? " " : "", identity->arguments);
}

void identity_from_reading(struct identity *identity, const struct reading *reading)
{
    const struct pa_segment_header *header = &reading->header;
    const struct observation *seen = &reading->seen;

    *identity = (struct identity){
        .pid = reading_pid(reading),
        .inner_pid = header->pid,
        .parent_pid = header->parent_pid,
        .uid = seen->present_user != 0 ? (uint32_t)(seen->present_user - 1) : seen->uid,
        .pid_namespace = header->pid_namespace,
        .contained = seen->contained != 0,
        .caches_large = (header->flags & PA_SEGMENT_CHUNKS_UNKNOWN) == 0,
        .purges_large = (header->flags & (PA_SEGMENT_CHUNKS_UNKNOWN | PA_SEGMENT_USER_TUNED)) == 0,
        .given_up = sacrifices_of(header),
        .incomplete = (header->flags & PA_SEGMENT_INCOMPLETE) != 0,
        .state = seen->state == PROCESS_RUNNING || seen->state == PROCESS_EXITED ? seen->state
                                                                                 : PROCESS_DIED,
        .start_time = seconds_of(header->start_realtime_ns),
        .age = seconds_of(seen->time_ns),
    };
    text_clean(identity->command, sizeof identity->command, header->command,
               sizeof header->command);
    join_arguments(identity, header);
    find_title(identity, reading);
}

const char *user_name(uint32_t uid)
{
    /* A look-up can go over the network, and lists ask for the same few users again and again. */
    static struct known_user {
        uint32_t uid;
        char name[33];
    } known[64];
    struct known_user *user = &known[uid % COUNT_OF(known)];

    if (user->name[0] == '\0' || user->uid != uid) {
        const struct passwd *entry = getpwuid(uid);

        user->uid = uid;
        if (entry != NULL)
            text_clean(user->name, sizeof user->name, entry->pw_name, sizeof user->name);
        else
            snprintf(user->name, sizeof user->name, "%u", uid);
    }
    return user->name;
}
