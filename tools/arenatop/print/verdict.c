#include "print/verdict.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/number.h"
#include "base/text.h"
#include "print/site_format.h"

#define APPEND(verdict, ...)                            \
    snprintf((verdict)->text + strlen((verdict)->text), \
             sizeof(verdict)->text - strlen((verdict)->text), __VA_ARGS__)

static const struct {
    const char *heading;
    const char *subject;
} wordings[RSS_PARTS] = {
    [PART_LIVE] = {"Live data", "small blocks in use"},
    [PART_FREE] = {"Fragmentation", "free blocks in partly used pools"},
    [PART_EMPTY] = {"Reserve", "empty pools, kept for reuse,"},
    [PART_LARGE] = {"Live data", "large blocks in use"},
    [PART_LARGE_FREE] = {"Free inside glibc", "the holes that freed large blocks left"},
    [PART_STACKS] = {"Thread stacks", "the stacks of"},
    [PART_MAPPINGS] = {"Own mappings", "the program's mmap calls and static data"},
    [PART_SHARED] = {"Shared memory", "shared mappings"},
    [PART_FILES] = {"Files", "code and mapped files"},
    [PART_UNKNOWN] = {"Unknown", "pages that could not be told apart"},
};

const char *whole_name(const struct account *account)
{
    return account->rss_bytes == 0   ? "the heap"
           : account->processes == 0 ? "RSS"
           : account->pss_bytes != 0 ? "PSS"
                                     : "added RSS";
}

static void add_part(struct verdict *verdict, const struct account *account)
{
    const struct diagnosis *diagnosis = &verdict->diagnosis;
    const enum part part = diagnosis->part;

    APPEND(verdict, "%s: %s", wordings[part].heading, wordings[part].subject);
    if (part == PART_STACKS)
        APPEND(verdict, " %s thread%s", format_count(account->os_threads).text,
               account->os_threads == 1 ? "" : "s");
    APPEND(verdict, " take %s of %s", format_percent(account_share(account, part)).text,
           whole_name(account));
    if (diagnosis->growing)
        APPEND(verdict, " and are growing (%s)", format_byte_rate(diagnosis->rate).text);
    if (diagnosis->size != 0)
        APPEND(verdict, "; the %u B class has %s of %s", diagnosis->size,
               format_percent(diagnosis->class_share).text,
               diagnosis->growing && part == PART_LIVE ? "the gain" : "that");
    APPEND(verdict, ". ");
    if ((part == PART_LIVE || part == PART_LARGE) && account_share(account, PART_FREE) >= 0.3)
        APPEND(verdict, "Fragmentation takes another %s. ",
               format_percent(account_share(account, PART_FREE)).text);
}

static void add_site(struct verdict *verdict)
{
    const struct diagnosis *diagnosis = &verdict->diagnosis;
    const bool grows = diagnosis->site_order == SITE_BY_GROWTH;
    char site[100];

    text_clean(site, sizeof site, site_format_frame(&diagnosis->site).text, SIZE_MAX);
    APPEND(verdict, "%s %s (%s). ",
           grows                                   ? "Growing most:"
           : diagnosis->site_order == SITE_BY_LIVE ? "Holding most:"
                                                   : "Pinned by the blocks of",
           site,
           grows ? format_byte_rate(diagnosis->site_figure).text
                 : format_bytes(whole_number(diagnosis->site_figure)).text);
}

/* `target` is what to type for it. */
static void add_next_step(struct verdict *verdict, const struct watch *watch, const char *target)
{
    const struct diagnosis *diagnosis = &verdict->diagnosis;
    const enum part part = diagnosis->part;
    const bool is_here = watch->identity.state == PROCESS_RUNNING && !watch->target.is_recording;
    const bool grows = diagnosis->has_site ? diagnosis->site_order == SITE_BY_GROWTH
                                           : diagnosis->growing && part != PART_FREE;

    if (part == PART_MAPPINGS && watch->reading.header.python_version != 0)
        APPEND(verdict, "PYTHONMALLOC=malloc would show Python's objects by class. ");
    if (part == PART_STACKS && diagnosis->cause != NULL && (!grows || diagnosis->growing))
        APPEND(verdict, "Next: end or pool the threads; ps -T -p %u lists them.", verdict->pid);
    else if (part == PART_UNKNOWN && watch->account.detail == DETAIL_COARSE && is_here)
        APPEND(verdict, "Next: run arenatop as root, with CAP_SYS_PTRACE.");
    else if (part == PART_LARGE_FREE && is_here)
        APPEND(verdict, "Next: arenatop trim %s (holes under a page stay until their blocks go)",
               target);
    else if (part == PART_EMPTY && is_here)
        APPEND(verdict, "Next: arenatop trim %s", target);
    else if (part == PART_FREE || part == PART_LARGE_FREE)
        APPEND(verdict, "Next: arenatop sites %s --by pinned", target);
    else if (diagnosis->has_site || part <= PART_LARGE)
        APPEND(verdict, "Next: arenatop sites %s%s", target, grows ? " --by growth" : "");
    else if (is_here)
        APPEND(verdict, "Next: pmap -x %u lists the mappings.", verdict->pid);
}

/* `named` is the process whose pid or recording the next step names. */
static void word(struct verdict *verdict, const struct account *account, const struct watch *named)
{
    char target[128];

    if (verdict->diagnosis.cause == NULL && !verdict->diagnosis.has_site)
        return;
    if (named->target.is_recording)
        text_clean(target, sizeof target, named->target.recording.name, SIZE_MAX);
    else
        snprintf(target, sizeof target, "%u%s", named->identity.pid,
                 account->processes != 0 ? " --tree" : "");
    if (verdict->diagnosis.cause != NULL)
        add_part(verdict, account);
    if (verdict->diagnosis.has_site)
        add_site(verdict);
    add_next_step(verdict, named, target);
    if (verdict->text[strlen(verdict->text) - 1] == ' ')
        verdict->text[strlen(verdict->text) - 1] = '\0';
}

struct verdict verdict_of_watch(const struct watch *watch, struct symbols *symbols)
{
    struct verdict verdict = {symbols != NULL ? watch_diagnosis(watch, symbols) : watch->diagnosis,
                              watch->identity.pid, ""};

    word(&verdict, &watch->account, watch);
    return verdict;
}

struct verdict verdict_of_service(const struct service *service, struct symbols *symbols)
{
    const struct watch *lead = service->lead;
    struct verdict verdict = {service_diagnosis(service, symbols), lead->identity.pid, ""};
    const bool is_of_lead = verdict.diagnosis.growing && service_is_sum(service);
    char title[48];

    text_clean(title, sizeof title, lead->identity.title, SIZE_MAX);
    if (is_of_lead && lead->identity.is_retitled)
        APPEND(&verdict, "Process %u is growing (%s). ", verdict.pid, title);
    else if (is_of_lead)
        APPEND(&verdict, "Process %u is growing. ", verdict.pid);
    word(&verdict, is_of_lead ? &lead->account : &service->account,
         is_of_lead && !service->head.target.is_recording ? lead : &service->head);
    return verdict;
}
