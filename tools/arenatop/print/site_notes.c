#include "print/site_notes.h"

#include <string.h>

#include "base/format.h"
#include "compute/caveats.h"
#include "compute/outcome.h"
#include "read/residency.h"
#include "read/site_tables.h"

static void note_names(FILE *out, const struct reading *reading, const struct site_frame *frame)
{
    struct pa_module_entry module;

    if (frame == NULL || frame->module_index == PA_NO_MODULE)
        return;
    module_entry(reading, frame->module_index, &module);

    const char *lack = frame->named ? "lines" : "names";

    if (frame->file_missing)
        fprintf(out,
                "%s has no names: its file is gone, unreadable or no longer the build that ran.\n",
                frame->label);
    else if (strncmp(module.path, "/lib", 4) == 0 || (strncmp(module.path, "/usr/", 5) == 0 &&
                                                      strncmp(module.path, "/usr/local/", 11) != 0))
        fprintf(out,
                "%s is stripped, so it has no %s: install its -dbgsym or -debuginfo package.\n",
                frame->label, lack);
    else
        fprintf(out,
                "%s has no %s: build it with -g, or put its debug file in ARENATOP_DEBUG_PATH.\n",
                frame->label, lack);
}

static void note_abilities(FILE *out, const struct reading *reading)
{
    const uint32_t flags = reading->header.sampler_flags;
    const uint32_t python = reading->header.python_version;

    if ((flags & PA_SAMPLER_LACKS_LIBUNWIND) != 0)
        fputs("Whole stacks need libunwind: install libunwind8 or libunwind, and start it again.\n",
              out);
    if ((flags & PA_SAMPLER_BUILT_WITHOUT) != 0)
        fputs("Whole stacks need libunwind: install libunwind-dev, and build pyarena again.\n",
              out);
    if (python != 0 && (flags & PA_SAMPLER_READS_PYTHON) == 0)
        fputs("This version or build of Python is unknown to pyarena, so frames are native only.\n",
              out);
    if (!residency_is_unknown(reading) || reading->seen.state == PROCESS_EXITED)
        return;
    fprintf(out, "Big blocks and mappings count whole, resident or not: %s.\n",
            reading->seen.state == PROCESS_RUNNING ? "arenatop may not read the page map"
                                                   : "the process has ended");
}

static void note_room(FILE *out, const struct pa_segment_header *header)
{
    const uint32_t site_room = header->tables[PA_TABLE_SITES].capacity;
    const uint32_t sample_room = header->tables[PA_TABLE_SAMPLES].capacity;

    if (header->sites_dropped != 0)
        fprintf(out, "The site table was full for %s samples; they count as (other sites).\n",
                format_count(header->sites_dropped).text);
    else if (header->stack_depth > 1 &&
             (header->version == 1 ? header->tables[PA_TABLE_SITES].count >= site_room / 8 * 7
                                   : (sacrifices_of(header) & 1U << GAVE_UP_STACKS) != 0))
        fputs("The site table is nearly full, so old sites give way, and new stacks may be cut.\n",
              out);
    if (header->samples_dropped != 0)
        fprintf(out, "%s samples were lost for want of memory, so the figures are too low.\n",
                format_count(header->samples_dropped).text);
    if (sample_room != 0 && header->tables[PA_TABLE_SAMPLES].count == sample_room)
        fputs("The sample table has filled and been thinned; the errors allow for that.\n", out);
    if (header->version == 1 ? (header->flags & PA_SEGMENT_INCOMPLETE) != 0
                             : (header->cut_tables & 1U << PA_TABLE_SITES) != 0)
        fputs("The segment ran out of room, so sites and samples may be missing.\n", out);
}

void site_notes_print(FILE *out, const struct reading *reading, const struct site_frame *vague)
{
    note_names(out, reading, vague);
    note_abilities(out, reading);
    if (!reading_is_exact(reading))
        note_room(out, &reading->header);
    else if (outcome_inexactness(reading) != NULL)
        fprintf(out, "The sites are no longer exact: %s.\n", outcome_inexactness(reading));
}
