#include "commands/arguments.h"

#include <string.h>

#include "read/site_tables.h"

bool argument_target(const char *text, struct target *target)
{
    struct problem problem;

    if (!target_open(target, text, &problem)) {
        complain("%s", problem.text);
        return false;
    }
    if (target->is_recording && target->recording.cut_short)
        inform("%s was cut short; its first %zu readings are whole", text, target->recording.count);
    return true;
}

bool argument_process(const char *text, struct target *target)
{
    if (!argument_target(text, target))
        return false;
    if (!target->is_family)
        return true;
    complain("several processes are named '%s', and this takes one; give its pid, such as %u", text,
             target->segment.pid);
    target_close(target);
    return false;
}

bool argument_service(const char *text, struct read_plan plan, struct service *service)
{
    struct problem problem;

    if (!argument_target(text, &service->head.target))
        return false;
    if (service_update(service, plan, &problem))
        return true;
    complain("%s", problem.text);
    service_close(service);
    return false;
}

bool argument_sides(char *const *texts, int count, bool as_tree, struct service sides[2])
{
    struct target *first = &sides[0].head.target;
    struct problem problem;

    sides[0].is_tree = sides[1].is_tree = as_tree;
    if (!argument_target(texts[0], first))
        return false;
    if (first->is_recording && !first->has_moment && strcmp(texts[0], texts[count - 1]) == 0)
        first->frame = 0;
    if (count == 1 && !first->is_recording)
        complain("only a recording can be compared with itself; give two targets");
    else if (!service_update(&sides[0], READ_SITES, &problem))
        complain("%s", problem.text);
    else if (argument_service(count == 1 ? first->recording.name : texts[1], READ_SITES, &sides[1]))
        return true;
    service_close(&sides[0]);
    return false;
}

bool argument_order(const char *command, const char *text, enum site_order *order)
{
    for (*order = 0; *order < SITE_ORDER_COUNT; ++*order) {
        if (strcasecmp(text, site_order_name(*order)) == 0)
            return true;
    }
    complain_usage(command, "--by takes live, peak, growth, calls or pinned, not '%s'", text);
    return false;
}
