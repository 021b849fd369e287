/* Random operations, against a model that knows only each live block's size and contents. */
#include <string.h>

#include "harness.h"
#include "heap/lifecycle.h"
#include "util/random.h"

enum { SLOTS = 6000, CHECKS = 8 };

struct slot {
    unsigned char *block;
    size_t size;
    unsigned char fill;
};

struct model {
    struct slot slots[SLOTS];
    uint64_t random;
    size_t favourite; /* A size that most requests have for a while, so that pools fill. */
    bool may_fail;
};

static size_t below(struct model *model, size_t bound)
{
    return pa_random_next(&model->random) % bound;
}

static size_t random_size(struct model *model)
{
    const size_t kind = below(model, 1000);

    if (kind < 500)
        return model->favourite;
    if (kind < 900)
        return below(model, PA_SMALL_MAX + 32);
    return below(model, kind < 998 ? 5000 : 300 * PA_KIB);
}

static bool holds(const unsigned char *block, size_t size, unsigned char fill)
{
    return size == 0 || (block[0] == fill && memcmp(block, block + 1, size - 1) == 0);
}

static void keep(struct model *model, struct slot *slot, void *block, size_t size)
{
    REQUIRE((uintptr_t)block % PA_ALIGNMENT == 0 && pa_usable_size(block) >= size);
    REQUIRE(size <= PA_SMALL_MAX || !pa_is_small(block));
    *slot = (struct slot){block, size, (unsigned char)below(model, 256)};
    memset(block, slot->fill, size);
}

static void fill_slot(struct model *model, struct slot *slot)
{
    const size_t size = random_size(model);
    const size_t kind = below(model, 8);
    const size_t alignment = kind == 0 ? (size_t)1 << below(model, 13) : 1;
    void *block = kind == 0   ? pa_allocate_aligned(alignment, size, NULL)
                  : kind == 1 ? pa_allocate_zeroed(1, size, NULL)
                              : allocate(size);

    REQUIRE(block != NULL && (uintptr_t)block % alignment == 0);
    REQUIRE(kind != 1 || holds(block, size, 0));
    REQUIRE(pa_is_small(block) || size > PA_SMALL_MAX - 16 || kind == 0 || model->may_fail);
    keep(model, slot, block, size);
}

static void resize(struct model *model, struct slot *slot)
{
    const size_t size = 1 + (below(model, 2) ? random_size(model) : slot->size + below(model, 64));
    void *block = reallocate(slot->block, size);

    REQUIRE(block != NULL && holds(block, PA_MIN(size, slot->size), slot->fill));
    keep(model, slot, block, size);
}

static void drop(struct slot *slot)
{
    REQUIRE(holds(slot->block, slot->size, slot->fill));
    pa_free(slot->block);
    *slot = (struct slot){0};
}

static void compare_counts(const struct model *model, const struct pa_account *before)
{
    const struct pa_account account = take_account();
    uint64_t small[PA_CLASSES] = {0};
    uint64_t large = 0;
    uint64_t large_bytes = 0;

    for (const struct slot *slot = model->slots; slot < model->slots + SLOTS; slot++) {
        if (pa_is_small(slot->block)) {
            small[pa_tables.keys[pa_pool_index(slot->block)].size_class]++;
        } else if (slot->block != NULL) {
            large++;
            large_bytes += pa_glibc.usable_size(slot->block);
        }
    }
    for (size_t size_class = 0; size_class < PA_CLASSES; size_class++)
        REQUIRE(account.live_blocks[size_class] - before->live_blocks[size_class] ==
                small[size_class]);
    REQUIRE(account.record.large_allocs - account.record.large_frees ==
            before->record.large_allocs - before->record.large_frees + large);
    REQUIRE(account.record.large_live_bytes - before->record.large_live_bytes == large_bytes);
    check_invariants();
}

static void step(struct model *model, bool growing)
{
    struct slot *slot = &model->slots[below(model, SLOTS)];
    const size_t draw = below(model, 10000);

    if (draw == 0)
        pa_trim(0);
    else if (draw < 5)
        model->favourite = 1 + below(model, PA_SMALL_MAX);
    else if (draw < 20)
        advance_clock(below(model, 200) * PA_MILLISECOND);
    else if (slot->block == NULL && (growing || draw < 500))
        fill_slot(model, slot);
    else if (slot->block != NULL && draw < 2000)
        resize(model, slot);
    else if (slot->block != NULL && (!growing || draw < 3500))
        drop(slot);
}

void run_model(uint64_t seed, size_t steps, bool may_fail)
{
    static struct model model;
    const struct pa_account before = take_account();

    model = (struct model){.random = seed, .favourite = 400, .may_fail = may_fail};
    for (size_t round = 0; round < CHECKS; round++) {
        for (size_t i = 0; i < steps / CHECKS; i++)
            step(&model, round % 2 == 0);
        if (pa_is_ready())
            compare_counts(&model, &before);
    }
    for (struct slot *slot = model.slots; slot < model.slots + SLOTS; slot++)
        drop(slot);
    if (pa_is_ready())
        compare_counts(&model, &before);
}
