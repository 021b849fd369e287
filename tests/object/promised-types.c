/* What a program compiled against a released object.h relies on. It only has to compile. */
#include <pyarena/object.h>

#define IS(expression, type) \
    _Static_assert(_Generic(expression, __typeof__(type) : 1, default : 0), #expression)
#define FIELD(record, name, offset, type)                      \
    _Static_assert(offsetof(record, name) == (offset), #name); \
    IS(((record *)0)->name, type)

typedef void (*object_function)(pyarena_object *);
typedef void (*visit)(pyarena_object *, void *);
typedef void (*callback)(pyarena_gc_phase, int, size_t, void *);

_Static_assert(sizeof(pyarena_object) == 16, "programs embed it");
FIELD(pyarena_object, type, 8, const pyarena_type *);

_Static_assert(sizeof(pyarena_type) == 40, "programs define them");
FIELD(pyarena_type, name, 0, const char *);
FIELD(pyarena_type, size, 8, size_t);
FIELD(pyarena_type, traverse, 16, void (*)(pyarena_object *, visit, void *));
FIELD(pyarena_type, clear, 24, object_function);
FIELD(pyarena_type, finalize, 32, object_function);

_Static_assert(sizeof(pyarena_gc_stats) == 56, "the library fills in the program's");
FIELD(pyarena_gc_stats, count, 0, uint64_t);
FIELD(pyarena_gc_stats, threshold, 8, uint64_t);
FIELD(pyarena_gc_stats, collections, 16, uint64_t);
FIELD(pyarena_gc_stats, collected, 24, uint64_t);
FIELD(pyarena_gc_stats, total_pause_ns, 32, uint64_t);
FIELD(pyarena_gc_stats, last_pause_ns, 40, uint64_t);
FIELD(pyarena_gc_stats, longest_pause_ns, 48, uint64_t);

_Static_assert(PYARENA_GC_GENERATIONS == 3 && PYARENA_GC_OLDEST == 2, "generations");
_Static_assert(PYARENA_GC_START == 0 && PYARENA_GC_STOP == 1, "phases");

IS((pyarena_visit)0, visit);
IS((pyarena_gc_callback)0, callback);
IS(pyarena_new, pyarena_object *(*)(const pyarena_type *));
IS(pyarena_new_var, pyarena_object *(*)(const pyarena_type *, size_t, size_t));
IS(pyarena_incref, object_function);
IS(pyarena_decref, object_function);
IS(pyarena_refcount, size_t (*)(const pyarena_object *));
IS(pyarena_gc_collect, size_t (*)(int));
IS(pyarena_gc_enable, void (*)(void));
IS(pyarena_gc_disable, void (*)(void));
IS(pyarena_gc_is_enabled, bool (*)(void));
IS(pyarena_gc_get_stats, int (*)(int, pyarena_gc_stats *));
IS(pyarena_gc_set_threshold, int (*)(int, size_t));
IS(pyarena_gc_add_callback, int (*)(callback, void *));
IS(pyarena_gc_remove_callback, int (*)(callback, void *));
IS(pyarena_gc_freeze, void (*)(void));
IS(pyarena_gc_unfreeze, void (*)(void));
IS(pyarena_gc_frozen_count, size_t (*)(void));
IS(pyarena_lock, void (*)(void));
IS(pyarena_unlock, void (*)(void));
IS(pyarena_holds_lock, bool (*)(void));
IS(pyarena_yield, void (*)(void));
