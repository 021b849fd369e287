#include "sampler/python.h"

#include <string.h>

#include "os/memory.h"
#include "os/readable.h"
#include "sampler/census.h"
#include "sampler/frames.h"
#include "sampler/interpreter.h"
#include "sampler/line_table.h"
#include "sampler/names.h"
#include "small/tables.h"

/* Offsets that no version has changed. Those within an object leave out its build's `header`. */
enum { OBJECT_TYPE = 8, OBJECT_LENGTH = 16, BYTES_DATA = 32, STRING_STATE = 32 };
enum { FRAME_IS_ENTRY = 68, CFRAME_PREVIOUS = 16 }; /* In 3.11. */
enum { OWNED_BY_GENERATOR = 1, OWNED_BY_C = 3 };

enum { KNOWN_PAGES = 64, MEMOS = 1024, LONGEST_NAME = 240, LONGEST_LINE_TABLE = 1 << 22 };

/* Static, since the caller may be on a small stack. */
static struct {
    const struct pa_interpreter *interpreter;
    const struct pa_python_build *build;
    bool failed; /* Some memory could not be read, so the walk ends. */
    uint32_t probes;
    uintptr_t known_pages[KNOWN_PAGES];
    bool pages_are_current; /* Nothing has been unmapped since they were tried. */
    char name[4 * LONGEST_NAME];

    uint32_t count;
    uint32_t anchored; /* So many of the frames have their anchor. */
    uint32_t frames[PA_MAX_STACK_DEPTH];
    /* Tells which call of the evaluator runs each frame: an address in that call's C frame, or
     * before 3.11, where each frame has a call of its own, any number of its own. */
    uintptr_t anchors[PA_MAX_STACK_DEPTH];
    uintptr_t merged[2 * PA_MAX_STACK_DEPTH];
} walk;

/* Under PYARENA_EXACT: the frame that a position in a code object stands for. It holds until any
 * code object that is in here is freed. */
static struct memo {
    uintptr_t code;
    uintptr_t position;
    uint64_t era;
    uint32_t number;
} memos[MEMOS];

static bool can_read(uintptr_t address, size_t size)
{
    walk.failed |= address < pa_page_size || address + size < address;
    for (uintptr_t page = address & -pa_page_size; !walk.failed && page < address + size;
         page += pa_page_size) {
        uintptr_t *known = &walk.known_pages[pa_index_hash(page) % KNOWN_PAGES];

        if (*known == page || pa_is_small((const void *)page))
            continue;
        walk.probes++;
        walk.failed = !pa_is_readable(page);
        *known = walk.failed ? 0 : page;
    }
    return !walk.failed;
}

/* A field of up to 8 bytes, or 0 once the walk has failed. */
PA_INLINE uint64_t field(uintptr_t base, size_t offset, size_t size)
{
    uint64_t value = 0;

    if (base + offset != 0 && can_read(base + offset, size))
        __builtin_memcpy(&value, (const void *)(base + offset), size);
    return value;
}

static uintptr_t word(uintptr_t base, size_t offset)
{
    return field(base, offset, sizeof(uintptr_t));
}

static uintptr_t member(uintptr_t object, size_t offset)
{
    return word(object, offset + walk.build->header);
}

static size_t encode(char *to, uint32_t character)
{
    const size_t extra =
        (size_t)(character >= 0x80) + (character >= 0x800) + (character >= 0x10000);

    for (size_t i = extra; i > 0; i--, character >>= 6)
        to[i] = (char)(0x80 | (character & 63));
    to[0] = (char)(extra == 0 ? character : 0xff80U >> extra | character);
    return extra + 1;
}

/* The number of a string's name. Of a long one the end is kept, which says most. */
static uint32_t name_of(uintptr_t string)
{
    const struct pa_python_build *build = walk.build;
    const size_t state =
        field(string, (size_t)STRING_STATE + build->header, 4) >> build->kind_shift;
    const size_t width = state & 7;
    const bool is_compact = (state & 8) != 0;
    const bool is_ascii = (state & 16) != 0;
    const size_t whole = member(string, OBJECT_LENGTH);
    const size_t length = PA_MIN(whole, LONGEST_NAME);
    /* A subclass of str keeps its text apart, behind a pointer. */
    const uintptr_t text =
        (is_compact ? string + build->header + (is_ascii ? build->ascii_text : build->wide_text)
                    : member(string, build->wide_text)) +
        (whole - length) * width;
    size_t size = 0;

    if (!pa_is_power_of_two(width) || !can_read(text, length * width))
        return PA_NO_ENTRY;
    if (is_ascii)
        return pa_names_find((const char *)text, length);
    for (size_t i = 0; i < length; i++)
        size += encode(walk.name + size, (uint32_t)field(text, i * width, width));
    return pa_names_find(walk.name, size);
}

/* How far into its bytecode a frame is, in bytes. */
static int64_t offset_of(uintptr_t frame, uintptr_t code)
{
    const struct pa_python_build *build = walk.build;

    if (build->minor <= 10)
        return (int64_t)(int32_t)field(frame, build->position, 4) * (build->minor == 9 ? 1 : 2);

    const size_t copy = build->copy_index != 0 ? field(frame, build->copy_index, 4) : 0;
    /* The word before the bytecode points at a count, and then the copies. */
    const uintptr_t start =
        copy == 0 ? code + build->header + build->bytecode
                  : word(member(code, build->bytecode - sizeof code), (1 + copy) * sizeof code);

    return (int64_t)(word(frame, build->position) - start);
}

/* Python's own tracebacks leave out a frame that has not reached its first line. */
static bool is_incomplete(uintptr_t frame, uintptr_t code, int64_t offset)
{
    const struct pa_python_build *build = walk.build;

    return build->minor >= 11 && field(frame, build->owner, 1) != OWNED_BY_GENERATOR &&
           offset < 2 * (int64_t)(int32_t)member(code, build->first_traceable);
}

/* PA_NO_ENTRY for a frame to leave out, and after a failure. */
static uint32_t number_of(uintptr_t frame, uintptr_t code)
{
    const struct pa_python_build *build = walk.build;

    walk.failed |= member(code, OBJECT_TYPE) != walk.interpreter->code_type;

    const int64_t offset = offset_of(frame, code);
    const uintptr_t lines = member(code, build->line_table);
    const struct pa_line_table table = {build->minor,
                                        (const uint8_t *)lines + build->header + BYTES_DATA,
                                        PA_MIN(member(lines, OBJECT_LENGTH), LONGEST_LINE_TABLE),
                                        (int32_t)member(code, build->first_line)};

    if (is_incomplete(frame, code, offset) || !can_read((uintptr_t)table.bytes, table.size))
        return PA_NO_ENTRY;

    const uint32_t function = name_of(member(code, build->name));
    const uint32_t file = name_of(member(code, build->file));
    const uint32_t number = function == PA_NO_ENTRY || file == PA_NO_ENTRY
                                ? PA_NO_ENTRY
                                : pa_frames_find_python(function, file, pa_line_at(&table, offset));

    /* A stack with a frame missing would blame the wrong line. */
    walk.failed |= number == PA_NO_ENTRY;
    return walk.failed ? PA_NO_ENTRY : number;
}

static uint32_t remembered_number_of(uintptr_t frame, uintptr_t code)
{
    const uintptr_t position = walk.build->minor <= 10 ? field(frame, walk.build->position, 4)
                                                       : word(frame, walk.build->position);
    struct memo *memo = &memos[pa_index_hash(code + 16 * position) % MEMOS];

    if (memo->code == code && memo->position == position && memo->era == pa_census_era)
        return memo->number;

    const uint32_t number = number_of(frame, code);

    if (number != PA_NO_ENTRY && pa_census_watch((const void *)code))
        *memo = (struct memo){code, position, pa_census_era, number};
    return number;
}

static void add_frame(uintptr_t frame)
{
    /* From 3.14 the low bits are a tag. */
    const uintptr_t code = word(frame, walk.build->code) & ~(uintptr_t)7;
    const uint32_t number = (pa_settings.exact ? remembered_number_of : number_of)(frame, code);

    if (number != PA_NO_ENTRY && !walk.failed)
        walk.frames[walk.count++] = number;
}

static void anchor(uintptr_t where)
{
    while (walk.anchored < walk.count)
        walk.anchors[walk.anchored++] = where;
}

static void read_chain(uintptr_t state)
{
    const struct pa_python_build *build = walk.build;
    const bool has_cframes = build->minor == 11 || build->minor == 12;
    uintptr_t cframe = word(state, build->top);
    uintptr_t frame = has_cframes ? word(cframe, build->cframe_frame) : cframe;

    for (uintptr_t steps = 0; frame != 0 && steps < 4 * (size_t)PA_MAX_STACK_DEPTH && !walk.failed;
         steps++, frame = word(frame, build->previous)) {
        if (build->minor >= 12 && field(frame, build->owner, 1) >= OWNED_BY_C) {
            anchor(frame);
            continue;
        }
        if (walk.count == pa_settings.stack_depth)
            break;
        add_frame(frame);
        if (build->minor <= 10) {
            anchor(steps);
        } else if (build->minor == 11 && field(frame, FRAME_IS_ENTRY, 1) != 0) {
            anchor(cframe);
            cframe = word(cframe, CFRAME_PREVIOUS);
        }
    }
    /* A walk that was cut short has not reached the entry of its last frames. */
    anchor(build->minor == 11 ? cframe : 0);
}

/* Whether the native frame at `level` is the evaluator's call that runs the Python frame with that
 * anchor, or lies beyond it. */
static bool reaches(const struct pa_stack *stack, uint32_t level, uintptr_t where)
{
    const bool evaluates =
        stack->frames[level] - walk.interpreter->evaluator <= walk.interpreter->evaluator_size;

    if (walk.build->minor <= 10 || where == 0)
        return evaluates;
    return level + 1 < stack->depth && where - (uintptr_t)stack < stack->heights[level + 1];
}

/* The interpreter reaches one line of Python in so many ways that an exact count of them all would
 * fill the tables before the program had started. */
static bool is_passed_over(uintptr_t address)
{
    return address - walk.interpreter->start < walk.interpreter->size;
}

static uint32_t merge(const struct pa_stack *stack)
{
    uint32_t depth = 0;
    uint32_t next = 0;

    for (uint32_t level = 0; level < stack->depth; level++) {
        const uint32_t first = next;

        /* One call of the evaluator runs the frames of one anchor. */
        while (next < walk.count && walk.anchors[next] == walk.anchors[first] &&
               reaches(stack, level, walk.anchors[next]))
            walk.merged[depth++] = PA_PYTHON_FRAME | walk.frames[next++];
        if (level == 0 || next == walk.count || !is_passed_over(stack->frames[level]))
            walk.merged[depth++] = stack->frames[level];
    }
    while (next < walk.count)
        walk.merged[depth++] = PA_PYTHON_FRAME | walk.frames[next++];
    return depth;
}

void pa_python_forget_pages(void)
{
    walk.pages_are_current = false;
}

struct pa_trail pa_python_merge(const struct pa_stack *stack)
{
    const struct pa_interpreter *interpreter = pa_interpreter();
    const void *state =
        interpreter != NULL && !interpreter->is_finalizing() ? interpreter->thread_state() : NULL;

    if (state == NULL)
        return (struct pa_trail){stack->frames, stack->depth, 0};
    walk.interpreter = interpreter;
    walk.build = &interpreter->build;
    walk.failed = false;
    walk.probes = walk.count = walk.anchored = 0;
    if (!walk.pages_are_current)
        memset(walk.known_pages, 0, sizeof walk.known_pages);
    walk.pages_are_current = pa_settings.exact && pa_settings.mappings;
    read_chain((uintptr_t)state);
    return (struct pa_trail){walk.merged, merge(stack), walk.probes};
}
