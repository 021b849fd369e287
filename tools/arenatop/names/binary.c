#include "names/binary.h"

#include <dwarf.h>
#include <elfutils/libdwelf.h>
#include <elfutils/libdwfl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define HAVE_DECL_BASENAME 1 /* Or libiberty declares its own. */
#ifdef HAVE_LIBIBERTY_DEMANGLE_H
#include <libiberty/demangle.h>
#else
#include <demangle.h>
#endif

#include "base/buffer.h"
#include "names/ranges.h"

/* libdw's own searches are linear, and need an index that clang does not write. */
struct binary {
    struct origin origin;
    struct pa_module_entry module;
    struct ranges symbols;
    struct ranges units; /* A unit's `parts` are its functions, once it has been needed. */
    Dwarf_Addr dwarf_bias;
};

/* In place of libdw's own search, which would ask debuginfod servers. */
static int find_debug_file(Dwfl_Module *module, void **context, const char *name, Dwarf_Addr base,
                           const char *path, const char *link, GElf_Word checksum, char **found)
{
    const struct binary *binary = *context;

    (void)module;
    (void)name;
    (void)base;
    (void)path;
    (void)found;
    /* This asks for the part that dwz has moved out, which libdw finds on its own, locally. */
    if (link != NULL && checksum == 0)
        return -1;
    return module_open_debug_file(&binary->origin, &binary->module, link);
}

static void index_symbols(struct binary *binary, Dwfl_Module *module)
{
    const int count = dwfl_module_getsymtab(module);

    for (int i = 1; i < count; i++) {
        struct range range = {0};
        GElf_Sym symbol;

        range.name = dwfl_module_getsym_info(module, i, &symbol, &range.start, NULL, NULL, NULL);
        if (range.name == NULL || GELF_ST_TYPE(symbol.st_info) != STT_FUNC)
            continue;
        range.end = range.start + symbol.st_size;
        /* Of several names for one function, the public one: strdup, not __GI___strdup. */
        range.preference = strcspn(range.name, "@") + NAME_ROOM * strspn(range.name, "_");
        ranges_add(&binary->symbols, &range);
    }
    ranges_sort(&binary->symbols);
}

static void index_units(struct binary *binary, Dwfl_Module *module)
{
    Dwarf *dwarf = dwfl_module_getdwarf(module, &binary->dwarf_bias);
    struct range range = {0};
    Dwarf_CU *unit = NULL;

    while (dwarf != NULL &&
           dwarf_get_units(dwarf, unit, &unit, NULL, NULL, &range.entry, NULL) == 0) {
        range.parts = must_have(calloc(1, sizeof *range.parts));
        range.preference++;
        ranges_add_entry(&binary->units, range);
    }
    ranges_sort(&binary->units);
}

struct binary *binary_open(const struct origin *origin, const struct pa_module_entry *module)
{
    static const Dwfl_Callbacks callbacks = {.find_debuginfo = find_debug_file};
    Dwfl *session = must_have(dwfl_begin(&callbacks));
    int file = module_open_binary(origin, module);
    Dwfl_Module *loaded = NULL;
    void **context;

    if (file < 0)
        file = module_open_debug_file(origin, module, NULL);
    if (file >= 0)
        loaded = dwfl_report_elf(session, module->path, module->path, file, 0, true);
    if (loaded == NULL) {
        if (file >= 0)
            close(file);
        dwfl_end(session);
        return NULL;
    }
    dwfl_report_end(session, NULL, NULL);

    struct binary *binary = must_have(calloc(1, sizeof *binary));

    binary->origin = *origin;
    binary->module = *module;
    dwfl_module_info(loaded, &context, NULL, NULL, NULL, NULL, NULL, NULL);
    *context = binary;
    index_units(binary, loaded);
    index_symbols(binary, loaded);
    return binary;
}

/* Without parameters, symbol versions, or the marks of the copies that compilers make. */
static void set_function(struct place *place, const char *name)
{
    static const char *const marks[] = {"@",           ".cold",      ".part.", ".isra.",
                                        ".constprop.", ".lto_priv.", ".llvm."};
    char *plain = must_have(strdup(name));

    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        char *mark = strstr(plain, marks[i]);

        if (mark != NULL)
            *mark = '\0';
    }

    char *demangled = cplus_demangle(plain, DMGL_AUTO);

    snprintf(place->function, sizeof place->function, "%s", demangled != NULL ? demangled : plain);
    free(demangled);
    free(plain);
}

static const char *text_of(Dwarf_Die *entry, unsigned name)
{
    Dwarf_Attribute attribute;

    return dwarf_formstring(dwarf_attr_integrate(entry, name, &attribute));
}

static Dwarf_Word number_of(Dwarf_Die *entry, unsigned name, Dwarf_Word otherwise)
{
    Dwarf_Attribute attribute;
    Dwarf_Word number;

    return dwarf_formudata(dwarf_attr(entry, name, &attribute), &number) == 0 ? number : otherwise;
}

static void name_from_entry(struct place *place, Dwarf_Die *entry)
{
    const char *name = text_of(entry, DW_AT_linkage_name);

    if (name == NULL)
        name = text_of(entry, DW_AT_MIPS_linkage_name);
    if (name == NULL || (strncmp(name, "_Z", 2) != 0 && strncmp(name, "_R", 2) != 0))
        name = text_of(entry, DW_AT_name);
    if (name != NULL)
        set_function(place, name);
}

static void set_source(struct place *place, const char *file, uint64_t line)
{
    if (file == NULL)
        return;
    snprintf(place->file, sizeof place->file, "%s", file);
    place->line = (uint32_t)line;
}

/* Where an inlined function was called from. */
static void source_from_call(struct place *place, Dwarf_Die *inlined)
{
    Dwarf_Files *files;
    Dwarf_Die unit;
    size_t count;

    if (dwarf_diecu(inlined, &unit, NULL, NULL) != NULL &&
        dwarf_getsrcfiles(&unit, &files, &count) == 0)
        set_source(place,
                   dwarf_filesrc(files, number_of(inlined, DW_AT_call_file, count), NULL, NULL),
                   number_of(inlined, DW_AT_call_line, 0));
}

static int index_function(Dwarf_Die *function, void *ranges)
{
    ranges_add_entry(ranges, (struct range){.entry = *function});
    return DWARF_CB_OK;
}

static const struct range *function_at(struct range *unit, uint64_t address)
{
    if (unit->parts->count == 0) {
        Dwarf_Die split = {0};

        dwarf_cu_info(unit->entry.cu, NULL, NULL, NULL, &split, NULL, NULL, NULL);
        dwarf_getfuncs(split.cu != NULL ? &split : &unit->entry, index_function, unit->parts, 0);
        ranges_sort(unit->parts);
    }
    return ranges_find(unit->parts, address);
}

/* The function, then each that is inlined in the one before. Past the limit the innermost wins. */
static uint32_t inline_chain(Dwarf_Die scope, uint64_t address, Dwarf_Die chain[INLINE_LIMIT])
{
    uint32_t count = 1;
    Dwarf_Die child;

    chain[0] = scope;
    for (int status = dwarf_child(&scope, &child); status == 0;) {
        if (dwarf_haspc(&child, address) <= 0) {
            status = dwarf_siblingof(&child, &child);
            continue;
        }
        if (dwarf_tag(&child) == DW_TAG_inlined_subroutine) {
            count += count < INLINE_LIMIT;
            chain[count - 1] = child;
        }
        scope = child;
        status = dwarf_child(&scope, &child);
    }
    return count;
}

static uint32_t describe_in_unit(struct range *unit, uint64_t address, struct place *places)
{
    Dwarf_Line *line = dwarf_getsrc_die(&unit->entry, address);
    const struct range *function = function_at(unit, address);
    Dwarf_Die chain[INLINE_LIMIT];
    int number;

    if (line != NULL && dwarf_lineno(line, &number) == 0)
        set_source(&places[0], dwarf_linesrc(line, NULL, NULL), (uint64_t)number);
    if (function == NULL)
        return 1;

    const uint32_t count = inline_chain(function->entry, address, chain);

    for (uint32_t i = 0; i < count; i++) {
        name_from_entry(&places[i], &chain[count - 1 - i]);
        if (i > 0)
            source_from_call(&places[i], &chain[count - i]);
    }
    return count;
}

uint32_t binary_describe(struct binary *binary, uint64_t address, struct place places[INLINE_LIMIT])
{
    const struct range *symbol = ranges_find(&binary->symbols, address);
    struct range *unit = ranges_find(&binary->units, address - binary->dwarf_bias);
    uint32_t count = 1;

    memset(places, 0, INLINE_LIMIT * sizeof *places);
    if (unit != NULL)
        count = describe_in_unit(unit, address - binary->dwarf_bias, places);
    /* The symbol is qualified even where the debug entry is not, as for a static C++ function. */
    if (symbol != NULL)
        set_function(&places[count - 1], symbol->name);
    return count;
}
