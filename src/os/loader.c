#include "os/loader.h"

#include <sys/auxv.h>
#include <unistd.h>

#include "os/readable.h"

enum { MOST_MODULES = 1 << 16, RECENT_MODULES = 64, RECENT_SHIFT = 18 };

/* The search reads records that may have been freed, on purpose. */
#define UNSANITIZED __attribute__((no_sanitize("address", "thread")))

/* From version 2 on, the record of each namespace leads to the next. */
struct loader_space {
    struct r_debug debug;
    const struct loader_space *next;
};

/* Weak, so that the library need not name the loader. */
extern const struct loader_space first_namespace __asm__("_r_debug") __attribute__((weak));

int (*pa_loader_find_object)(uintptr_t, struct pa_found_module *);

/* Written at start-up. From the program up to this module, nothing is ever unloaded. */
static const struct link_map *last_permanent;

/* Hints for the search, by address. Any thread writes them, and each is checked before its use. */
static const struct link_map *recent[RECENT_MODULES];

const struct link_map *pa_loader_self(void)
{
    for (const struct loader_space *space = &first_namespace; space != NULL;
         space = space->debug.r_version >= 2 ? space->next : NULL) {
        for (const struct link_map *map = space->debug.r_map; map != NULL; map = map->l_next) {
            if (map->l_ld == _DYNAMIC)
                return map;
        }
    }
    return NULL;
}

/* libc's initialiser sets both. `environ` alone would not do: clearenv makes it NULL again. */
static bool libc_has_started(void)
{
    return environ != NULL || program_invocation_name == NULL || program_invocation_name[0] != '\0';
}

void pa_loader_init(void)
{
    /* Once libc has started, any module after the loader's own may have come from dlopen. */
    const uintptr_t last = libc_has_started() ? first_namespace.debug.r_ldbase : UINTPTR_MAX;

    last_permanent = first_namespace.debug.r_map;
    while (last_permanent->l_addr != last && last_permanent->l_next != NULL)
        last_permanent = last_permanent->l_next;
    if (last != UINTPTR_MAX && last_permanent->l_addr != last)
        last_permanent = first_namespace.debug.r_map;
}

bool pa_loader_is_permanent(const struct link_map *map)
{
    const struct link_map *known = first_namespace.debug.r_map;

    while (known != map && known != last_permanent)
        known = known->l_next;
    return known == map;
}

/* Code and constants lie before the dynamic section. This reads nothing of the module itself, which
 * another thread may be unmapping if it is not the one that is sought. */
UNSANITIZED static bool holds(const struct link_map *map, uintptr_t address)
{
    return map->l_addr % PA_KIB == 0 && map->l_addr <= address && address < (uintptr_t)map->l_ld;
}

/* dlclose frees a module's record, so a pointer to one may be stale. */
static bool can_follow(const struct link_map *map)
{
    return map != NULL && (uintptr_t)map % sizeof(void *) == 0 &&
           PA_PEEK(first_namespace.debug.r_state) != RT_DELETE && pa_is_readable((uintptr_t)map) &&
           pa_is_readable((uintptr_t)&map->l_next);
}

UNSANITIZED static const struct link_map *search(uintptr_t address)
{
    const struct link_map **const hint = &recent[(address >> RECENT_SHIFT) % RECENT_MODULES];
    const struct link_map *map = first_namespace.debug.r_map;

    for (; map != last_permanent && !holds(map, address); map = map->l_next)
        continue;
    if (holds(map, address))
        return map;
    map = PA_PEEK(*hint);
    if (can_follow(map) && map->l_addr != 0 && holds(map, address))
        return map;
    map = PA_PEEK(last_permanent->l_next);
    for (size_t left = MOST_MODULES; left > 0 && can_follow(map); left--) {
        if (map->l_addr != 0 && holds(map, address)) {
            PA_POKE(*hint, map);
            return map;
        }
        map = PA_PEEK(map->l_next);
    }
    return NULL;
}

bool pa_loader_find(uintptr_t address, struct pa_found_module *found)
{
    if (PA_LIKELY(pa_loader_find_object != NULL))
        return pa_loader_find_object(address, found) == 0 && found->map != NULL;
    *found = (struct pa_found_module){.map = search(address)};
    if (found->map == NULL)
        return false;
    found->start = found->map->l_addr;
    /* A library that was linked to lie elsewhere than at 0 has nothing there. */
    return found->map->l_prev == NULL || pa_is_readable(found->start);
}
