#include "report/page.h"

#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "compute/outcome.h"
#include "print/changes.h"
#include "print/site_format.h"
#include "print/site_notes.h"
#include "report/figures.h"
#include "report/flames.h"

#define FILE_AT(path) ".incbin \"" path "\"\n"
#define OWN(name) FILE_AT(ARENATOP_WEB "/" name)
#define EMBED(name, files)                                                                  \
    __asm__(".pushsection .rodata\n.globl " #name "\n.hidden " #name "\n" #name ":\n" files \
            ".byte 0\n.popsection");                                                        \
    extern const char(name)[]

EMBED(page_start, OWN("page.html"));
EMBED(page_styles, OWN("page.css"));
EMBED(page_scripts, OWN("common.js") OWN("account.js") OWN("flame.js") OWN("tables.js")
                        OWN("pools.js") OWN("main.js"));
#ifdef ARENATOP_D3
EMBED(page_charts, FILE_AT(ARENATOP_D3));
#else
EMBED(page_charts, "");
#endif

enum { MOST_NODES = 16000, NODES_PER_SITE = 100, MOST_PAGE_BYTES = 1900 << 10 };

struct source {
    const struct service *service;
    struct symbols *symbols;
    struct flames *flames;
    struct difference *difference; /* Or NULL. */
};

bool page_has_charts(void)
{
    return page_charts[0] != '\0';
}

/* What a process has left at its exit is its blocks, less the runtimes' own. */
static struct site_query query_for(const struct service *service, enum site_order order)
{
    const bool is_left = order == SITE_BY_LIVE && service->head.identity.state == PROCESS_EXITED;

    return (struct site_query){.order = order,
                               .size_class = is_left ? SITE_ANY_BLOCKS : SITE_ANY_CLASS,
                               .without_runtime = is_left};
}

static json_object *sites_of(const struct source *source, enum site_order order, size_t most)
{
    struct site_query query = query_for(source->service, order);
    json_object *sites = new_array();
    struct site_row *rows;

    query.symbols = source->symbols;
    query.by_code = query.is_brief = true;

    const size_t count = sites_rank_all(source->service->readings, &query, &rows);

    for (const struct site_row *row = rows; row < rows + smaller(count, most); row++) {
        const struct site_estimate estimate = row->by[order];
        const double figure = order == SITE_BY_CALLS ? row->alloc_blocks : estimate.value;
        json_object *site = new_object();

        put_count(site, "value", whole_number(figure));
        put_count(site, "error", whole_number(figure * estimate.error / estimate.value));
        put_text(site, "sizes", site_format_sizes(row).text);
        put(site, "stack", flames_stack_json(source->flames, row->reading, row->site));
        push(sites, site);
    }
    free(rows);
    return sites;
}

static json_object *changes_of(const struct source *source, enum measure measure, size_t most)
{
    struct difference *difference = source->difference;
    json_object *sites = new_array();

    difference_sort(difference, measure);
    for (const struct site_change *row = difference->sites;
         row < difference->sites + smaller(difference->site_count, most) &&
         fabs(change_of(&row->changes[measure])) >= 0.5;
         row++) {
        const struct change *change = &row->changes[measure];
        json_object *site = new_object();

        put_count(site, "before", whole_number(change->bytes[BEFORE]));
        put_count(site, "value", whole_number(change->bytes[AFTER]));
        put_count(site, "error", whole_number(sqrt(change->variance)));
        put_text(site, "sizes", "");
        put(site, "stack", flames_stack_json(source->flames, row->reading, row->site));
        push(sites, site);
    }
    return sites;
}

/* A difference has two rankings, with two columns each. Their orders are numbered as its measures.
 */
static unsigned count_rankings(const struct source *source)
{
    _Static_assert((int)SITE_BY_LIVE == MEASURE_LIVE && (int)SITE_BY_PEAK == MEASURE_PEAK, "");
    return source->difference == NULL           ? SITE_ORDER_COUNT
           : source->difference->is_one_process ? 1
                                                : MEASURES;
}

static json_object *rankings_of(const struct source *source, size_t most_sites)
{
    json_object *rankings = new_array();

    for (unsigned order = 0; order < count_rankings(source); order++) {
        const struct site_query query = query_for(source->service, order);
        json_object *ranking = new_object();

        put_text(ranking, "name", site_order_name(order));
        put_count(ranking, "column", source->difference != NULL ? SIDES * order + AFTER : order);
        put_text(ranking, "whyNone",
                 sites_why_none(
                     &source->service->head.reading,
                     &(struct site_query){.order = query.order, .size_class = SITE_ANY_CLASS}));
        put(ranking, "sites",
            source->difference != NULL ? changes_of(source, order, most_sites)
                                       : sites_of(source, order, most_sites));
        push(rankings, ranking);
    }
    return rankings;
}

static void fill_flames(const struct source *source)
{
    for (unsigned order = 0; order < count_rankings(source); order++) {
        for (unsigned side = 0; source->difference != NULL && side < SIDES; side++)
            flames_add(source->flames, SIDES * order + side,
                       source->difference->sides[side]->readings,
                       difference_query(source->difference, order));
        if (source->difference == NULL)
            flames_add(source->flames, order, source->service->readings,
                       query_for(source->service, order));
    }
}

static void put_notes(json_object *data, const struct reading *reading)
{
    char notes[2048] = "";
    FILE *out = must_have(fmemopen(notes, sizeof notes - 1, "w"));

    site_notes_print(out, reading, NULL);
    fclose(out);
    put_text(data, "notes", notes);
    put_flag(data, "exact", reading_is_exact(reading));
    put_count(data, "interval", reading->header.sample_interval);
}

static void append_text(struct buffer *page, const char *text)
{
    buffer_append(page, text, strlen(text));
}

/* With no '<' in it, no name can end the element that holds the data. */
static void append_data(struct buffer *page, const struct source *source, size_t most_nodes)
{
    json_object *data = new_object();

    figures_put(data, source->service, source->symbols);
    put_notes(data, &source->service->head.reading);
    put(data, "tree", flames_tree_json(source->flames, most_nodes));
    put(data, "rankings", rankings_of(source, most_nodes / NODES_PER_SITE));
    put(data, "frames", flames_frames_json(source->flames));
    if (source->difference != NULL)
        put(data, "difference", changes_json(source->difference, 1));
    for (const char *next = json_text(data); *next != '\0';) {
        const size_t length = strcspn(next, "<");

        buffer_append(page, next, length);
        append_text(page, next[length] == '<' ? "\\u003c" : "");
        next += length + (next[length] == '<');
    }
    json_object_put(data);
}

static void write_page(struct buffer *page, const struct source *source, size_t most_nodes)
{
    page->size = 0;
    append_text(page, page_start);
    append_text(page, "<style>\n");
    append_text(page, page_styles);
    append_text(page, "</style>\n<script type=\"application/json\" id=\"data\">");
    append_data(page, source, most_nodes);
    append_text(page, "</script>\n<script>\n/* D3: Copyright Michael Bostock, BSD-3-Clause. Its "
                      "colour schemes: Copyright Cynthia Brewer, Apache-2.0. */\n");
    append_text(page, page_charts);
    append_text(page, "\n</script>\n<script>\n");
    append_text(page, page_scripts);
    append_text(page, "</script>\n");
}

void page_encode(const struct service *before, const struct service *service, struct buffer *page)
{
    struct difference difference = {0};
    struct source source = {service, symbols_new(), NULL, before != NULL ? &difference : NULL};
    size_t most_nodes = MOST_NODES;

    if (before != NULL)
        difference_take(&difference, before, service, source.symbols);
    source.flames = flames_new(source.difference, source.symbols);
    fill_flames(&source);
    do {
        write_page(page, &source, most_nodes);
        most_nodes = most_nodes * 2 / 3;
    } while (page->size > MOST_PAGE_BYTES && most_nodes >= NODES_PER_SITE);
    flames_free(source.flames);
    free(difference.sites);
    symbols_free(source.symbols);
}
