#include "compute/service.h"

#include <stdlib.h>
#include <string.h>

/* A run's other processes were read as they ended, so they go with its last moment alone. */
static void read_relatives(struct service *service)
{
    struct target *target = &service->head.target;
    struct recording *recording = &target->recording;
    struct problem problem;

    roster_free(&service->others);
    for (size_t i = 0; target->frame + 1 == recording->count && i < recording->relatives; i++) {
        struct watch *member = roster_add(&service->others);

        member->is_brief = false;
        if (recording_read(recording, recording->count + i, &member->spare, &problem)) {
            watch_accept(member);
            reading_free(&member->spare);
        } else {
            roster_drop(&service->others, service->others.count - 1);
            service->others.unusable++;
        }
    }
}

static void gather(struct service *service)
{
    const size_t count = service->count = service->others.count + 1;
    struct watch **all = must_have(calloc(count, sizeof(struct watch *)));

    free(service->members);
    service->own_readings =
        must_have(reallocarray(service->own_readings, count, sizeof(struct reading *)));
    for (size_t i = 0; i < count; i++) {
        all[i] = i == 0 ? &service->head : service->others.members[i - 1];
        service->own_readings[i] = &all[i]->reading;
    }
    service->readings = (struct readings){service->own_readings, count};
    service->members = family_arrange(all, count);
    if (count > 1)
        family_count_inherited_once(service->members, count);
    free(all);
}

static uint64_t share_of_part(const struct watch *watch, enum part part)
{
    const struct account *account = &watch->account;

    return account->pss_bytes != 0 ? account->proportional[part] : account->resident[part];
}

static void judge(struct service *service)
{
    service->account = (struct account){0};
    service->lead = &service->head;
    service->rate = 0;
    for (size_t i = 0; i < service->count; i++) {
        const struct watch *member = service->members[i].watch;

        account_add(&service->account, &member->account);
        service->rate += member->growth.rate;
        if (member->diagnosis.rate > service->lead->diagnosis.rate)
            service->lead = member;
    }
    service->diagnosis = service->lead->diagnosis;
    if (!service_is_sum(service))
        service->account = service->head.account;
    if (service->diagnosis.growing || !service_is_sum(service))
        return;
    diagnose(&service->diagnosis, &service->account, NULL, NULL);
    for (size_t i = 0; i < service->count; i++) {
        if (share_of_part(service->members[i].watch, service->diagnosis.part) >
            share_of_part(service->lead, service->diagnosis.part))
            service->lead = service->members[i].watch;
    }
}

bool service_update(struct service *service, struct read_plan plan, struct problem *problem)
{
    struct watch *head = &service->head;

    if (!(head->target.is_recording ? watch_replay(head, problem)
                                    : watch_update(head, plan, problem)))
        return false;
    service->is_tree |= head->target.is_family;
    service->others.with_trends = true;
    if (head->target.is_recording)
        read_relatives(service);
    else if (service->is_tree)
        roster_update_descendants(&service->others, &head->target.segment, plan);
    gather(service);
    judge(service);
    return true;
}

struct diagnosis watch_diagnosis(const struct watch *watch, struct symbols *symbols)
{
    const struct reading *reading = &watch->reading;
    struct diagnosis diagnosis = watch->diagnosis;

    diagnosis_find_site(&diagnosis, &watch->account, (struct readings){&reading, 1}, symbols);
    return diagnosis;
}

struct diagnosis service_diagnosis(const struct service *service, struct symbols *symbols)
{
    struct diagnosis diagnosis = service->diagnosis;

    if (diagnosis.growing)
        return watch_diagnosis(service->lead, symbols);
    diagnosis_find_site(&diagnosis, &service->account, service->readings, symbols);
    return diagnosis;
}

const char *service_excuse(const struct service *service)
{
    for (size_t i = 0; i < service->count; i++) {
        const struct watch *member = service->members[i].watch;

        if (member->account.detail == service->account.detail)
            return account_excuse(&member->account, &member->reading);
    }
    return "";
}

void service_close(struct service *service)
{
    watch_close(&service->head);
    roster_free(&service->others);
    free(service->members);
    free(service->own_readings);
    memset(service, 0, sizeof *service);
}
