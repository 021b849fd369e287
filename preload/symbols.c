#include "symbols.h"

#include "large/glibc.h"
#include "os/loader.h"

struct search {
    const char *name;
    const char *witness;
    void *found;
};

const struct link_map *pa_loaded_library(const char *soname)
{
    const struct link_map *object = pa_loader_self();

    while (object->l_prev != NULL)
        object = object->l_prev;
    for (; object != NULL; object = object->l_next) {
        const char *names = pa_dynamic_table(object, DT_STRTAB);

        if (names != NULL && pa_is_same_name(names + pa_dynamic_value(object, DT_SONAME), soname))
            break;
    }
    return object;
}

bool pa_symbols_are_preempted(const char *const *names, size_t count)
{
    for (const struct link_map *object = pa_loader_self()->l_prev; object != NULL;
         object = object->l_prev) {
        for (size_t i = 0; i < count; i++) {
            if (pa_symbol_find(object, names[i]) != NULL)
                return true;
        }
    }
    return false;
}

void *pa_symbol_next(const char *name)
{
    void *found = NULL;

    for (const struct link_map *object = pa_loader_self()->l_next; object != NULL && found == NULL;
         object = object->l_next)
        found = pa_symbol_address(object, name);
    return found;
}

/* Called once: dl_iterate_phdr serves only to keep the list still. */
static int search_later_objects(struct dl_phdr_info *first, size_t size, void *context)
{
    struct search *search = context;

    (void)first;
    (void)size;
    for (const struct link_map *object = pa_loader_self()->l_next;
         object != NULL && search->found == NULL; object = object->l_next) {
        if (pa_symbol_find(object, search->witness) != NULL)
            search->found = pa_symbol_address(object, search->name);
    }
    return 1;
}

void *pa_symbol_elsewhere(const char *name, const char *witness)
{
    struct search search = {name, witness, NULL};

    pa_glibc_bind();
    dl_iterate_phdr(search_later_objects, &search);
    return search.found;
}
