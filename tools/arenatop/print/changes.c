#include "print/changes.h"

#include "base/number.h"
#include "print/site_format.h"
#include "print/sites_json.h"

#define COLUMNS "%11s %9s %10s %10s  %s"

enum { SCHEMA = 1 };

static struct figure format_change(double bytes)
{
    struct figure figure = {"0"};

    if (fabs(bytes) >= 0.5)
        snprintf(figure.text, sizeof figure.text, "%c%.20s", bytes < 0 ? '-' : '+',
                 format_bytes(whole_number(fabs(bytes))).text);
    return figure;
}

static void print_change(FILE *out, const struct change *change, const char *name)
{
    fprintf(out, COLUMNS "%s\n", format_change(change_of(change)).text,
            change->variance >= 1 ? format_bytes(whole_number(sqrt(change->variance))).text : "",
            format_bytes(whole_number(change->bytes[BEFORE])).text,
            format_bytes(whole_number(change->bytes[AFTER])).text, name,
            change->variance >= 1 && change_is_within_error(change) ? "  (within the error)" : "");
}

static void print_side(FILE *out, const char *name, const struct service *service)
{
    const struct identity *identity = &service->head.identity;

    fprintf(out, "%-8s%s (pid %u", name, identity->command, identity->pid);
    if (service->count > 1)
        fprintf(out, " and %zu more", service->count - 1);
    fprintf(out, ", %s, %s)\n", process_state_name(identity->state),
            (identity->age < 60 ? format_seconds : format_age)(identity->age).text);
}

static void print_sites(FILE *out, struct difference *difference, enum measure measure,
                        uint64_t limit)
{
    const char *title = measure == MEASURE_PEAK  ? "SITE, AT THE PEAK"
                        : difference->have_ended ? "SITE, LEFT AT EXIT"
                                                 : "SITE, LIVE";
    struct change rest = {0};
    size_t changed = 0;
    size_t real = 0;
    char name[64];

    difference_sort(difference, measure);
    fprintf(out, "\n" COLUMNS "\n", "CHANGE", "+/-", "BEFORE", "AFTER", title);
    for (; changed < difference->site_count; changed++) {
        const struct site_change *site = &difference->sites[changed];
        const struct change *change = &site->changes[measure];

        if (fabs(change_of(change)) < 0.5)
            break;
        real += !change_is_within_error(change);
        if (limit == 0 || changed < limit) {
            print_change(out, change, site_format_frame(&site->blame).text);
            continue;
        }
        rest.bytes[BEFORE] += change->bytes[BEFORE];
        rest.bytes[AFTER] += change->bytes[AFTER];
        rest.variance += change->variance;
    }
    snprintf(name, sizeof name, "%s more", format_count(changed - limit).text);
    if (limit != 0 && changed > limit)
        print_change(out, &rest, name);
    if (real == 0)
        fprintf(out, "No site changed%s.\n", changed > 0 ? " by more than the sampling error" : "");
}

void changes_print(FILE *out, struct difference *difference, uint64_t limit)
{
    print_side(out, "Before:", difference->sides[BEFORE]);
    print_side(out, "After:", difference->sides[AFTER]);
    fprintf(out, "\n" COLUMNS "\n", "CHANGE", "", "BEFORE", "AFTER", "");
    for (size_t i = 0; i < difference->total_count; i++)
        print_change(out, &difference->totals[i].change, difference->totals[i].name);
    fprintf(out, "\n" COLUMNS "\n", "CHANGE", "", "BEFORE", "AFTER",
            difference->sides[BEFORE]->account.rss_bytes != 0 &&
                    difference->sides[BEFORE]->account.detail ==
                        difference->sides[AFTER]->account.detail
                ? "PART"
                : "PART OF THE HEAP, RESIDENT OR NOT");
    for (size_t i = 0; i < difference->part_count; i++)
        print_change(out, &difference->parts[i].change, difference->parts[i].name);
    if (!difference->is_one_process)
        print_sites(out, difference, MEASURE_PEAK, limit);
    print_sites(out, difference, MEASURE_LIVE, limit);
}

static void put_change(json_object *object, const struct change *change)
{
    const uint64_t before = whole_number(change->bytes[BEFORE]);
    const uint64_t after = whole_number(change->bytes[AFTER]);

    put_count(object, "before_bytes", before);
    put_count(object, "after_bytes", after);
    put(object, "change_bytes", json_object_new_int64((int64_t)(after - before)));
}

static void put_estimate(json_object *object, const struct change *change)
{
    put_change(object, change);
    put_count(object, "error_bytes", whole_number(sqrt(change->variance)));
    put_flag(object, "within_error", change_is_within_error(change));
}

static void fill_total(json_object *row, const void *source, size_t index)
{
    const struct total_change *total = &((const struct total_change *)source)[index];

    put_text(row, "name", total->key);
    put_text(row, "text", total->name);
    put_change(row, &total->change);
}

static void fill_site(json_object *row, const void *source, size_t index)
{
    const struct difference *difference = source;
    const struct site_change *site = &difference->sites[index];

    put(row, "blame", site_blame_json(&site->blame));
    put_estimate(row, &site->changes[MEASURE_LIVE]);
    if (!difference->is_one_process)
        put_estimate(put_object(row, "peak"), &site->changes[MEASURE_PEAK]);
}

json_object *changes_json(const struct difference *difference, uint64_t limit)
{
    const size_t sites =
        limit != 0 ? smaller(limit, difference->site_count) : difference->site_count;
    json_object *object = new_object();

    put_count(object, "schema", SCHEMA);
    for (int side = 0; side < SIDES; side++) {
        const struct identity *identity = &difference->sides[side]->head.identity;
        json_object *inner = put_object(object, side == BEFORE ? "before" : "after");

        put_count(inner, "pid", identity->pid);
        put_text(inner, "command", identity->command);
        put_text(inner, "state", process_state_name(identity->state));
        put_real(inner, "age_seconds", identity->age, 3);
    }
    put(object, "totals",
        new_rows((struct json_rows){difference->totals, 0, difference->total_count, fill_total}));
    put(object, "parts",
        new_rows((struct json_rows){difference->parts, 0, difference->part_count, fill_total}));
    put(object, "sites", new_rows((struct json_rows){difference, 0, sites, fill_site}));
    return object;
}
