#include "sampler/rules.h"

#include "os/loader.h"
#include "os/lock.h"
#include "os/region.h"
#include "sampler/index.h"
#include "sampler/unwinder.h"
#include "util/random.h"

enum { WAYS = 4, SETS = 1 << 12 };

/* A key is an address; in a module that can be unloaded, mixed with the module's stamp. `check` is
 * the key xor the rule, so a reader that meets half of an update just misses. */
struct way {
    uint64_t check;
    pa_rule rule;
};

struct lesson {
    const struct pa_image *image;
    uintptr_t address;
    pa_rule rule;
};

/* `lock` guards libunwind, the spare stack, and writes to the sets. */
static struct {
    struct pa_region region;
    struct way (*sets)[WAYS];
    struct pa_lock lock;
    unsigned next_victim;
    bool unwinder_is_lost; /* A fork caught another thread inside it. */
} rules;

void pa_rules_init(void)
{
    pa_region_init(&rules.region, SETS * sizeof *rules.sets);
    pa_spare_stack_init();
}

const char *pa_rules_start(const char *search_path)
{
    if (!pa_region_ensure(&rules.region, SETS * sizeof *rules.sets))
        return "out of memory";
    rules.sets = (struct way(*)[WAYS])rules.region.base;
    return pa_unwinder_load(search_path);
}

PA_INLINE bool look_up(uint64_t key, pa_rule *rule)
{
    const struct way *set = rules.sets[pa_index_hash(key) % SETS];

    for (unsigned way = 0; way < WAYS; way++) {
        *rule = PA_PEEK(set[way].rule);
        if ((PA_PEEK(set[way].check) ^ *rule) == key)
            return true;
    }
    return false;
}

static void remember(uint64_t key, pa_rule rule)
{
    struct way *set = rules.sets[pa_index_hash(key) % SETS];
    unsigned way = 0;

    while (way < WAYS && set[way].check != 0)
        way++;
    if (way == WAYS)
        way = rules.next_victim++ % WAYS;
    PA_POKE(set[way].rule, rule);
    PA_POKE(set[way].check, key ^ rule);
}

/* Tells a module from any other that has had its addresses. */
static uint64_t stamp_of(const struct pa_image *image)
{
    uint64_t state = image->end ^ image->unwind_index << 16;

    for (size_t i = 0; i < image->build_id_size; i++)
        state = state * 33 + image->build_id[i];
    for (const char *name = image->name; image->build_id_size == 0 && *name != '\0'; name++)
        state = state * 33 + (uint8_t)*name;
    return pa_random_next(&state);
}

static void ask_unwinder(void *argument)
{
    struct lesson *lesson = argument;

    lesson->rule = pa_unwinder_learn(lesson->image, lesson->address);
}

static PA_COLD pa_rule learn(uintptr_t address, struct pa_rule_memo *memo)
{
    struct lesson lesson = {.image = &memo->image, .address = address};

    if (rules.unwinder_is_lost)
        return PA_RULE_END;
    pa_lock_acquire(&rules.lock);
    if (pa_spare_stack_call(&memo->room, ask_unwinder, &lesson))
        remember(pa_loader_is_permanent(memo->image.map) ? address : address ^ memo->stamp,
                 lesson.rule);
    pa_lock_release(&rules.lock);
    return lesson.rule;
}

static PA_NOINLINE pa_rule find_slow(uintptr_t address, struct pa_rule_memo *memo)
{
    pa_rule rule;

    if (address >= memo->image.end || address < memo->image.start) {
        if (!pa_image_find(address, &memo->image))
            return PA_RULE_END;
        memo->stamp = stamp_of(&memo->image);
    }
    return look_up(address ^ memo->stamp, &rule) ? rule : learn(address, memo);
}

pa_rule pa_rules_find(uintptr_t address, struct pa_rule_memo *memo)
{
    pa_rule rule;

    return look_up(address, &rule) ? rule : find_slow(address, memo);
}

void pa_rules_after_fork(void)
{
    if (pa_lock_recover(&rules.lock))
        rules.unwinder_is_lost = true;
}
