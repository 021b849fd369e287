#include "os/dynamic.h"

#include <stddef.h>

uintptr_t pa_dynamic_value(const struct link_map *module, ElfW(Sxword) tag)
{
    for (const ElfW(Dyn) *entry = module->l_ld; entry != NULL && entry->d_tag != DT_NULL; entry++) {
        if (entry->d_tag == tag)
            return entry->d_un.d_val;
    }
    return 0;
}

void *pa_dynamic_table(const struct link_map *module, ElfW(Sxword) tag)
{
    const uintptr_t value = pa_dynamic_value(module, tag);

    if (value == 0)
        return NULL;
    /* The loader has added the bias already, unless the section is read-only, as the vDSO's is. */
    return (void *)(value < module->l_addr ? value + module->l_addr : value);
}
