#include "sampler/interpreter.h"

#include <string.h>

#include "os/loader.h"
#include "os/readable.h"
#include "sampler/image.h"
#include "telemetry/segment.h"
#include "util/settings.h"

enum { UNKNOWN_VERSION = 1, TYPE_MEMBERS = 240, MOST_MEMBERS = 32 };

/* clang-format off */
static const struct pa_python_build builds[] = {
    /*      thread   frame                 code                           string */
    { 9,  0, 24, 0,  24, 32, 104,  0,  0,  104, 112, 40, 120,   0,   0,  48, 72, 2},
    {10,  0, 24, 0,  24, 32,  96,  0,  0,  104, 112, 40, 120,   0,   0,  48, 72, 2},
    {11,  0, 56, 8,  48, 32,  56, 69,  0,  112, 128, 72, 136, 168, 184,  48, 72, 2},
    {12,  0, 56, 0,   8,  0,  56, 70,  0,  112, 128, 68, 136, 176, 192,  40, 56, 2},
    {13,  0, 72, 0,   8,  0,  56, 70,  0,  112, 128, 68, 136, 184, 200,  40, 56, 2},
    {13, 16, 72, 0,   8,  0,  56, 70,  0,  112, 128, 68, 136, 184, 200,  40, 56, 2},
    {14,  0, 72, 0,   8,  0,  56, 74,  0,  112, 128, 68, 136, 192, 208,  40, 56, 2},
    {14, 16, 72, 0,   8,  0,  56, 78, 72,  112, 128, 68, 136, 192, 216,  40, 56, 8},
};
/* clang-format on */

/* PyMemberDef */
struct member {
    const char *name;
    int type;
    size_t offset;
    int flags;
    const char *documentation;
};

static struct {
    struct pa_interpreter interpreter;
    const struct link_map *module;
    uint32_t version;
    bool is_known;
} found;

/* Before 3.11 the version is only in a string that CPython formats on demand. */
static uint32_t version_of(const struct link_map *module)
{
    const unsigned long *version = pa_symbol_address(module, "Py_Version");

    if (version != NULL)
        return (uint32_t)(*version >> 16);
    if (pa_symbol_find(module, "Py_NewRef") != NULL)
        return 0x030a;
    return pa_symbol_find(module, "PyFrame_GetCode") != NULL ? 0x0309 : UNKNOWN_VERSION;
}

/* The code type's own table of members bears out the offsets, or the build is some other. */
static bool members_agree(const struct pa_python_build *build, uintptr_t code_type)
{
    const struct member *members =
        *(const struct member *const *)(code_type + TYPE_MEMBERS + build->header);

    for (size_t i = 0; i < MOST_MEMBERS; i++) {
        if (!pa_is_readable((uintptr_t)&members[i]) ||
            !pa_is_readable((uintptr_t)&members[i].offset) ||
            !pa_is_readable((uintptr_t)members[i].name))
            return false;
        if (pa_is_same_name(members[i].name, "co_filename"))
            return members[i].offset == (size_t)build->file + build->header;
    }
    return false;
}

/* From 3.13 the runtime's state starts with a table of offsets, for debuggers. */
static bool table_agrees(const struct pa_python_build *build, const struct link_map *module)
{
    const uint64_t *table = pa_symbol_address(module, "_PyRuntime");
    const size_t later = build->minor == 13 ? 0 : 3;

    return table != NULL && memcmp(table, "xdebugpy", 8) == 0 &&
           (table[2] != 0) == (build->header != 0) && table[23 + later] == build->top &&
           table[33 + later] == build->owner &&
           table[later != 0 ? 48 : 43] == (size_t)build->bytecode + build->header;
}

static bool identify(const struct link_map *module, struct pa_interpreter *interpreter)
{
    const Elf64_Sym *evaluator = pa_symbol_find(module, "_PyEval_EvalFrameDefault");

    interpreter->code_type = (uintptr_t)pa_symbol_address(module, "PyCode_Type");
    interpreter->is_finalizing =
        pa_symbol_address(module, found.version < 0x030d ? "_Py_IsFinalizing" : "Py_IsFinalizing");
    if (evaluator == NULL || interpreter->code_type == 0 || interpreter->is_finalizing == NULL)
        return false;
    interpreter->evaluator = module->l_addr + evaluator->st_value;
    interpreter->evaluator_size = evaluator->st_size;

    struct pa_image image;
    const bool has_image = pa_settings.exact && pa_image_find(interpreter->evaluator, &image);

    interpreter->start = has_image ? image.start : 0;
    interpreter->size = has_image ? image.end - image.start : 0;
    for (const struct pa_python_build *build = builds; build < builds + PA_COUNT_OF(builds);
         build++) {
        if (found.version == (0x0300U | build->minor) &&
            (build->minor < 13 || table_agrees(build, module)) &&
            members_agree(build, interpreter->code_type)) {
            interpreter->build = *build;
            return true;
        }
    }
    return false;
}

/* A program that is not position-independent has its own copy of each variable that it names. */
static uintptr_t code_type_in_use(const struct link_map *module)
{
    while (module->l_prev != NULL)
        module = module->l_prev;
    return (uintptr_t)pa_symbol_address(module, "PyCode_Type");
}

void pa_interpreter_seek_in(const struct link_map *module)
{
    void *thread_state = pa_symbol_address(module, "PyGILState_GetThisThreadState");

    if (thread_state == NULL || pa_settings.stack_depth == 1 || pa_interpreter() != NULL)
        return;
    found.is_known = false;
    PA_KEEP_ORDER();
    found.module = module;
    found.version = version_of(module);
    found.interpreter.thread_state = thread_state;

    const bool is_known = identify(module, &found.interpreter);

    if (pa_loader_is_permanent(module) && code_type_in_use(module) != 0)
        found.interpreter.code_type = code_type_in_use(module);
    PA_KEEP_ORDER();
    found.is_known = is_known;
    pa_interpreter_publish();
}

void pa_interpreter_seek(void)
{
    const struct link_map *module = pa_loader_self();

    while (module->l_prev != NULL)
        module = module->l_prev;
    for (; module != NULL; module = module->l_next)
        pa_interpreter_seek_in(module);
}

const struct pa_interpreter *pa_interpreter(void)
{
    struct pa_found_module now;

    if (!found.is_known)
        return NULL;
    /* One that came by dlopen may have gone again. */
    if (!pa_loader_is_permanent(found.module) &&
        !(pa_loader_find(found.interpreter.evaluator, &now) && now.map == found.module &&
          pa_symbol_address(now.map, "PyGILState_GetThisThreadState") ==
              found.interpreter.thread_state))
        return NULL;
    return &found.interpreter;
}

void pa_interpreter_publish(void)
{
    pa_segment->python_version = found.version;
    pa_segment->sampler_flags |= found.is_known ? PA_SAMPLER_READS_PYTHON : 0;
}
