/* Reference-counted objects on pyarena's arenas, with a generational collector for cycles and a
 * global lock. Build with `pkg-config --cflags --libs pyarena-object`.
 *
 * Where more than one thread uses objects, hold the global lock for every call but pyarena_lock and
 * pyarena_holds_lock. Functions that you supply must return: no longjmp, no exception. */
#ifndef PYARENA_OBJECT_H
#define PYARENA_OBJECT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct pyarena_object pyarena_object;

/* `child` may be NULL. */
typedef void (*pyarena_visit)(pyarena_object *child, void *context);

/* A type must outlive its objects, and stay unchanged while there are any. */
typedef struct pyarena_type {
    const char *name;
    size_t size; /* Of the whole struct, its pyarena_object included. */

    /* Visits each reference that the object owns, and does nothing else. It may meet an object that
     * is still zeroed, or already cleared. NULL: not a container, and never tracked. */
    void (*traverse)(pyarena_object *object, pyarena_visit visit, void *context);

    /* Drops what the object holds, emptying each field before its pyarena_decref. It must be safe
     * to call twice. NULL if the object holds nothing. */
    void (*clear)(pyarena_object *object);

    /* Optional. Runs at most once, before `clear`, and may do anything, even keep the object. */
    void (*finalize)(pyarena_object *object);
} pyarena_type;

/* The first member of every object's struct. */
struct pyarena_object {
    intptr_t state;           /* Private; pyarena_refcount reads the count from it. */
    const pyarena_type *type; /* Read-only. */
};

/* A zeroed object, aligned to 16 bytes, with a count of 1; or NULL and ENOMEM. Making a container
 * may first run a collection. */
pyarena_object *pyarena_new(const pyarena_type *type);

/* The same, with room for `count` items of `item_size` bytes after the type's size. */
pyarena_object *pyarena_new_var(const pyarena_type *type, size_t count, size_t item_size);

/* Both ignore NULL. Dropping the last reference finalizes, clears and frees the object. */
void pyarena_incref(pyarena_object *object);
void pyarena_decref(pyarena_object *object);

/* 0 for NULL, and for an object that is being destroyed. */
size_t pyarena_refcount(const pyarena_object *object);

/* Generations are numbered from 0, the youngest. */
enum { PYARENA_GC_GENERATIONS = 3, PYARENA_GC_OLDEST = PYARENA_GC_GENERATIONS - 1 };

/* Collects a generation with all younger ones, and returns the number of containers found to be
 * garbage. Returns 0 during another collection, or with EINVAL if there is no such generation. */
size_t pyarena_gc_collect(int generation);

/* Automatic collection, which starts enabled. pyarena_gc_collect works either way. */
void pyarena_gc_enable(void);
void pyarena_gc_disable(void);
bool pyarena_gc_is_enabled(void);

typedef struct pyarena_gc_stats {
    /* Generation 0: containers made less containers freed since the last collection. The others:
     * collections of the next younger generation since this one's last. */
    uint64_t count;
    uint64_t threshold;
    uint64_t collections;
    uint64_t collected;
    uint64_t total_pause_ns;
    uint64_t last_pause_ns;
    uint64_t longest_pause_ns;
} pyarena_gc_stats;

/* Both return 0, or -1 and EINVAL. A threshold of 0 for generation 0 stops automatic collection. */
int pyarena_gc_get_stats(int generation, pyarena_gc_stats *stats);
int pyarena_gc_set_threshold(int generation, size_t threshold);

typedef enum pyarena_gc_phase { PYARENA_GC_START, PYARENA_GC_STOP } pyarena_gc_phase;

/* `collected` is 0 at the start. */
typedef void (*pyarena_gc_callback)(pyarena_gc_phase phase, int generation, size_t collected,
                                    void *context);

/* Callbacks run before and after each collection, in the order added. Both return 0, or -1 and
 * errno: EINVAL or ENOMEM from adding, ENOENT from removing a pair that was not added. */
int pyarena_gc_add_callback(pyarena_gc_callback callback, void *context);
int pyarena_gc_remove_callback(pyarena_gc_callback callback, void *context);

/* Moves every container to a permanent generation, which collections neither examine nor write. */
void pyarena_gc_freeze(void);

/* Moves the permanent generation into the oldest. */
void pyarena_gc_unfreeze(void);

/* Takes time in proportion to the answer. */
size_t pyarena_gc_frozen_count(void);

/* The global lock. It is not recursive, and none of these changes errno. */
void pyarena_lock(void);
void pyarena_unlock(void);
bool pyarena_holds_lock(void);

/* If this thread holds the lock and another has waited 5 ms for it, hands it over and waits for
 * another turn. */
void pyarena_yield(void);

#ifdef __cplusplus
}
#endif

#endif
