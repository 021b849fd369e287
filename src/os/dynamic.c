#include "os/dynamic.h"

#include <sys/auxv.h>

struct tables {
    Elf64_Sym *symbols;
    const char *names;
    const uint32_t *gnu_hash;
    const uint32_t *hash;
    const uint16_t *versions;
    bool wants_current;
};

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

bool pa_is_same_name(const char *first, const char *second)
{
    for (; *first == *second; first++, second++) {
        if (*first == '\0')
            return true;
    }
    return false;
}

static struct tables tables_of(const struct link_map *object)
{
    return (struct tables){
        .symbols = pa_dynamic_table(object, DT_SYMTAB),
        .names = pa_dynamic_table(object, DT_STRTAB),
        .gnu_hash = pa_dynamic_table(object, DT_GNU_HASH),
        .hash = pa_dynamic_table(object, DT_HASH),
        .versions = pa_dynamic_table(object, DT_VERSYM),
    };
}

static bool defines(const struct tables *tables, uint32_t index, const char *name)
{
    const Elf64_Sym *symbol = &tables->symbols[index];

    /* An old version that is kept for old programs has the top bit. */
    if (tables->wants_current && tables->versions != NULL && tables->versions[index] >= 0x8000)
        return false;
    return symbol->st_shndx != SHN_UNDEF && pa_is_same_name(tables->names + symbol->st_name, name);
}

static Elf64_Sym *find_by_gnu_hash(const struct tables *tables, const char *name)
{
    const uint32_t bucket_count = tables->gnu_hash[0];
    const uint32_t first_symbol = tables->gnu_hash[1];
    const uint32_t *buckets = tables->gnu_hash + 4 + 2 * (size_t)tables->gnu_hash[2];
    const uint32_t *hashes = buckets + bucket_count;
    uint32_t hash = 5381;

    for (const char *next = name; *next != '\0'; next++)
        hash = hash * 33 + (unsigned char)*next;
    for (uint32_t index = bucket_count == 0 ? 0 : buckets[hash % bucket_count]; index != 0;
         index++) {
        const uint32_t stored = hashes[index - first_symbol];

        if ((stored | 1) == (hash | 1) && defines(tables, index, name))
            return &tables->symbols[index];
        if (stored & 1)
            break;
    }
    return NULL;
}

static Elf64_Sym *find_by_hash(const struct tables *tables, const char *name)
{
    const uint32_t bucket_count = tables->hash[0];
    const uint32_t *buckets = tables->hash + 2;
    uint32_t hash = 0;

    for (const char *next = name; *next != '\0'; next++) {
        hash = (hash << 4) + (unsigned char)*next;
        hash = (hash ^ (hash >> 24 & 0xf0)) & 0x0fffffff;
    }
    for (uint32_t index = bucket_count == 0 ? 0 : buckets[hash % bucket_count]; index != 0;
         index = buckets[bucket_count + index]) {
        if (defines(tables, index, name))
            return &tables->symbols[index];
    }
    return NULL;
}

static Elf64_Sym *find(const struct tables *tables, const char *name)
{
    if (tables->symbols == NULL || tables->names == NULL)
        return NULL;
    if (tables->gnu_hash != NULL)
        return find_by_gnu_hash(tables, name);
    return tables->hash != NULL ? find_by_hash(tables, name) : NULL;
}

Elf64_Sym *pa_symbol_find(const struct link_map *object, const char *name)
{
    struct tables tables = tables_of(object);
    Elf64_Sym *any = find(&tables, name);

    if (any == NULL)
        return NULL;
    tables.wants_current = true;

    Elf64_Sym *current = find(&tables, name);

    return current != NULL ? current : any;
}

void *pa_symbol_address(const struct link_map *object, const char *name)
{
    const Elf64_Sym *symbol = object != NULL ? pa_symbol_find(object, name) : NULL;

    if (symbol == NULL)
        return NULL;

    void *address = (void *)(object->l_addr + symbol->st_value);

    /* Such a symbol is a function that picks the version for this processor. */
    if (ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC)
        return ((void *(*)(uint64_t))address)(getauxval(AT_HWCAP));
    return address;
}
