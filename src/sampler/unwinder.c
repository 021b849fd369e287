#include "sampler/unwinder.h"

#ifdef HAVE_LIBUNWIND

#include <libunwind.h>
#include <string.h>
#include <sys/syscall.h>

#include "os/memory.h"
#include "sampler/private_library.h"
#include "sampler/store.h"

#define QUOTE(name) #name
#define NAME_OF(macro) QUOTE(macro)
#define SONAME "libunwind-" NAME_OF(UNW_TARGET) ".so.8"

#ifdef __x86_64__
enum { REGISTER_PC = UNW_X86_64_RIP, REGISTER_FP = UNW_X86_64_RBP };
#else
enum { REGISTER_PC = UNW_AARCH64_PC, REGISTER_FP = UNW_AARCH64_X29 };
#endif

/* The values that libunwind computes with are symbols plus offsets, in a range that no address is
 * in. Each load from such a value makes a new symbol, so a result tells how it came about. */
#define SYMBOL_ZONE UINT64_C(0x5a00000000000000)
enum { SYMBOL_SHIFT = 40, MAX_LOADS = 16 };
enum symbol { SYMBOL_SP, SYMBOL_FP, SYMBOL_OTHER, SYMBOL_FIRST_LOAD, SYMBOL_NONE = 1 << 16 };

struct trial {
    const struct pa_image *image;
    uintptr_t address;
    bool has_table_entry; /* Without one libunwind guesses. */
    unsigned load_count;
    unw_word_t loaded_from[MAX_LOADS];
};

/* The start of .eh_frame_hdr, in the one encoding that linkers write. */
struct unwind_index {
    uint8_t encodings[4];
    int32_t frames_offset;
    uint32_t count;
    int32_t entries[][2];
};

/* Written at start-up. */
static struct {
    __typeof__(unw_create_addr_space) *create_addr_space;
    __typeof__(unw_init_remote) *init_remote;
    __typeof__(unw_step) *step;
    __typeof__(unw_get_reg) *get_reg;
    __typeof__(unw_is_signal_frame) *is_signal_frame;
    int (*search_table)(unw_addr_space_t, unw_word_t, unw_dyn_info_t *, unw_proc_info_t *, int,
                        void *);
    unw_addr_space_t space;
} libunwind;

static unw_word_t value_of(unsigned symbol)
{
    return SYMBOL_ZONE + ((unw_word_t)symbol << SYMBOL_SHIFT);
}

static unsigned symbol_in(unw_word_t value)
{
    const uint64_t symbol = (value - SYMBOL_ZONE + pa_bit(SYMBOL_SHIFT - 1)) >> SYMBOL_SHIFT;

    return (unsigned)PA_MIN(symbol, (uint64_t)SYMBOL_NONE);
}

static int find_proc_info(unw_addr_space_t space, unw_word_t address, unw_proc_info_t *info,
                          int need_unwind_info, void *argument)
{
    static const uint8_t usual_encodings[] = {1, 0x1b, 0x03, 0x3b};
    struct trial *trial = argument;
    const struct pa_image *image = trial->image;
    const struct unwind_index *index = (const struct unwind_index *)image->unwind_index;

    if (address != trial->address || !pa_image_holds(image, image->unwind_index, sizeof *index) ||
        memcmp(index->encodings, usual_encodings, sizeof usual_encodings) != 0)
        return -UNW_ESTOPUNWIND;

    unw_dyn_info_t table = {
        .start_ip = image->start,
        .end_ip = image->end,
        .format = UNW_INFO_FORMAT_REMOTE_TABLE,
        .u.rti = {.segbase = image->unwind_index,
                  .table_len = index->count * sizeof index->entries[0] / sizeof(unw_word_t),
                  .table_data = (uintptr_t)index->entries},
    };

    trial->has_table_entry =
        libunwind.search_table(space, address, &table, info, need_unwind_info, trial) == 0;
    return trial->has_table_entry ? 0 : -UNW_ESTOPUNWIND;
}

static int load_symbol(struct trial *trial, unw_word_t address, unw_word_t *value)
{
    unsigned load = 0;

    while (load < trial->load_count && trial->loaded_from[load] != address)
        load++;
    if (load == MAX_LOADS)
        return -UNW_ENOMEM;
    trial->loaded_from[load] = address;
    trial->load_count = PA_MAX(trial->load_count, load + 1);
    *value = value_of(SYMBOL_FIRST_LOAD + load);
    return 0;
}

/* The only real memory on offer is the module's own. */
static int access_mem(unw_addr_space_t space, unw_word_t address, unw_word_t *value, int write,
                      void *argument)
{
    struct trial *trial = argument;
    /* An aligned word may run past the end of a table, but not into another page. */
    const size_t needed = address % sizeof *value == 0 ? 1 : sizeof *value;

    (void)space;
    if (write)
        return -UNW_EINVAL;
    if (symbol_in(address) != SYMBOL_NONE)
        return load_symbol(trial, address, value);
    if (!pa_image_holds(trial->image, address, needed))
        return -UNW_EINVAL;
    memcpy(value, (const void *)address, sizeof *value);
    return 0;
}

static int access_reg(unw_addr_space_t space, unw_regnum_t number, unw_word_t *value, int write,
                      void *argument)
{
    const struct trial *trial = argument;

    (void)space;
    if (write)
        return -UNW_EREADONLYREG;
    if (number == REGISTER_PC)
        *value = trial->address;
    else if (number == UNW_REG_SP)
        *value = value_of(SYMBOL_SP);
    else
        *value = value_of(number == REGISTER_FP ? SYMBOL_FP : SYMBOL_OTHER);
    return 0;
}

static int get_dyn_info_list_addr(unw_addr_space_t space, unw_word_t *address, void *argument)
{
    (void)space;
    (void)argument;
    *address = 0;
    return -UNW_ENOINFO;
}

static void put_unwind_info(unw_addr_space_t space, unw_proc_info_t *info, void *argument)
{
    (void)space;
    (void)info;
    (void)argument;
}

static uint32_t sum_formula(unw_word_t value, unw_word_t caller_sp)
{
    const unsigned symbol = symbol_in(value);

    if (symbol == SYMBOL_SP || symbol == SYMBOL_FP)
        return pa_formula(symbol == SYMBOL_SP ? PA_BASE_SP : PA_BASE_FP,
                          (int64_t)(value - value_of(symbol)));
    if (symbol != SYMBOL_NONE && symbol == symbol_in(caller_sp))
        return pa_formula(PA_BASE_CALLER_SP, (int64_t)(value - caller_sp));
    return 0;
}

static uint32_t formula_for(const struct trial *trial, unw_word_t value, unw_word_t caller_sp)
{
    const unsigned load = symbol_in(value) - SYMBOL_FIRST_LOAD;

    if (load >= trial->load_count || value != value_of(symbol_in(value)))
        return sum_formula(value, caller_sp);

    const uint32_t address = sum_formula(trial->loaded_from[load], caller_sp);

    return address == 0 ? 0 : address | PA_FORMULA_LOADS;
}

pa_rule pa_unwinder_learn(const struct pa_image *image, uintptr_t address)
{
    static unw_cursor_t cursor; /* Kilobytes, which a small stack may not have. */
    struct trial trial = {.image = image, .address = address};
    unw_word_t sp = 0;
    unw_word_t fp = 0;
    unw_word_t ip = 0;

    if (libunwind.init_remote(&cursor, libunwind.space, &trial) != 0 ||
        libunwind.step(&cursor) <= 0 || !trial.has_table_entry ||
        libunwind.get_reg(&cursor, UNW_REG_SP, &sp) != 0 ||
        libunwind.get_reg(&cursor, UNW_REG_IP, &ip) != 0)
        return PA_RULE_END;
    if (libunwind.get_reg(&cursor, REGISTER_FP, &fp) != 0)
        fp = 0;

    const uint32_t sp_formula = formula_for(&trial, sp, 0);
    const uint32_t ip_formula = formula_for(&trial, ip, sp);

    if (sp_formula == 0 || (ip_formula & PA_FORMULA_LOADS) == 0)
        return PA_RULE_END;
    return pa_rule_with(PA_RULE_SP, sp_formula) | pa_rule_with(PA_RULE_IP, ip_formula) |
           pa_rule_with(PA_RULE_FP, formula_for(&trial, fp, sp)) |
           (libunwind.is_signal_frame(&cursor) > 0 ? PA_RULE_SIGNAL : 0);
}

static int succeed(void)
{
    return 0;
}

/* From 1.8, libunwind maps the pages for its records by way of syscall(). */
static long allow_only_mmap(long number, const void *hint, size_t size)
{
    const void *pages = number == SYS_mmap && hint == NULL ? pa_os_map(size) : NULL;

    return pages != NULL ? (long)pages : -1;
}

/* It allocates only as it starts, while the store needs no lock. */
static void *take_bytes(size_t size)
{
    return libunwind.space == NULL ? pa_store_take(size) : NULL;
}

static void *take_entries(size_t count, size_t size)
{
    return take_bytes(count * size);
}

static bool find_functions(const struct link_map *library)
{
    libunwind.create_addr_space = pa_symbol_address(library, NAME_OF(unw_create_addr_space));
    libunwind.init_remote = pa_symbol_address(library, NAME_OF(unw_init_remote));
    libunwind.step = pa_symbol_address(library, NAME_OF(unw_step));
    libunwind.get_reg = pa_symbol_address(library, NAME_OF(unw_get_reg));
    libunwind.is_signal_frame = pa_symbol_address(library, NAME_OF(unw_is_signal_frame));
    libunwind.search_table =
        pa_symbol_address(library, NAME_OF(UNW_OBJ(dwarf_search_unwind_table)));
    return libunwind.create_addr_space != NULL && libunwind.init_remote != NULL &&
           libunwind.step != NULL && libunwind.get_reg != NULL &&
           libunwind.is_signal_frame != NULL && libunwind.search_table != NULL;
}

const char *pa_unwinder_load(const char *search_path)
{
    /* It opens a pipe when it starts, which would take the program's descriptors; and it blocks
     * signals around its own locks, which is a system call that a sandbox may kill. */
    static const struct pa_stand_in stand_ins[] = {
        {"pipe", pa_private_library_refuse},
        {"pipe2", pa_private_library_refuse},
        {"syscall", allow_only_mmap},
        {"mincore", pa_private_library_refuse},
        {"sigprocmask", succeed},
        {"pthread_sigmask", succeed},
        {"pthread_mutex_lock", succeed},
        {"pthread_mutex_unlock", succeed},
        {"malloc", take_bytes},
        {"calloc", take_entries},
        {"free", succeed},
        {NULL, NULL},
    };
    static unw_accessors_t accessors = {.find_proc_info = find_proc_info,
                                        .put_unwind_info = put_unwind_info,
                                        .get_dyn_info_list_addr = get_dyn_info_list_addr,
                                        .access_mem = access_mem,
                                        .access_reg = access_reg};
    static unw_cursor_t cursor;
    struct trial trial = {0};
    struct link_map library;

    if (!pa_private_library_open(&library, SONAME, search_path, stand_ins) ||
        !find_functions(&library))
        return "cannot load " SONAME;
    /* A new space caches nothing. The first cursor makes libunwind set itself up. */
    libunwind.space = libunwind.create_addr_space(&accessors, 0);
    if (libunwind.space == NULL || libunwind.init_remote(&cursor, libunwind.space, &trial) != 0)
        return "cannot start " SONAME;
    return NULL;
}

#else

const char *pa_unwinder_load(const char *search_path)
{
    (void)search_path;
    return "this library was built without libunwind";
}

pa_rule pa_unwinder_learn(const struct pa_image *image, uintptr_t address)
{
    (void)image;
    (void)address;
    return PA_RULE_END;
}

#endif
