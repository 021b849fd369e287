/* The results for programs: one JSON object on one line. */
#include <json.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/text.h"
#include "compare/results.h"

enum { SCHEMA = 1 };

static json_object *text_new(const char *raw)
{
    const size_t size = strlen(raw) + 1;
    char *clean = must_have(malloc(size));

    text_clean(clean, size, raw, size);
    json_object *text = json_object_new_string(clean);

    free(clean);
    return text;
}

/* Microseconds are as fine as the clocks go. */
static json_object *real_new(double value)
{
    char text[64];

    snprintf(text, sizeof text, "%.6f", value);
    return json_object_new_double_s(value, text);
}

static json_object *whole_new(double value)
{
    return json_object_new_uint64((uint64_t)value);
}

static json_object *sample_new(const struct sample *sample, json_object *(*number_new)(double))
{
    json_object *object = json_object_new_object();

    json_object_object_add(object, "median", number_new(sample_median(sample)));
    json_object_object_add(object, "spread", number_new(sample_spread(sample)));
    json_object_object_add(object, "min", number_new(sample->values[0]));
    json_object_object_add(object, "max", number_new(sample->values[sample->count - 1]));
    return object;
}

static json_object *ratio_new(const struct sample *sample, const struct sample *baseline)
{
    const double divisor = sample_median(baseline);

    return divisor > 0 ? real_new(sample_median(sample) / divisor) : NULL;
}

static void add_comparison(json_object *object, const struct entrant *entrant,
                           const struct entrant *baseline)
{
    static const char *const verdicts[] = {
        [VERDICT_TOO_FEW_RUNS] = "too_few_runs",
        [VERDICT_WITHIN_NOISE] = "within_noise",
        [VERDICT_FASTER] = "faster",
        [VERDICT_SLOWER] = "slower",
    };
    const char *verdict = verdicts[sample_judge(&entrant->seconds, &baseline->seconds)];

    json_object_object_add(object, "time_ratio", ratio_new(&entrant->seconds, &baseline->seconds));
    json_object_object_add(object, "cpu_ratio",
                           ratio_new(&entrant->cpu_seconds, &baseline->cpu_seconds));
    json_object_object_add(object, "rss_ratio",
                           ratio_new(&entrant->peak_rss_bytes, &baseline->peak_rss_bytes));
    json_object_object_add(object, "verdict", text_new(entrant == baseline ? "baseline" : verdict));
}

static json_object *entrant_new(const struct entrant *entrant, const struct entrant *baseline)
{
    static const char *const standings[] = {
        [STANDING_OK] = "ok",
        [STANDING_FAILED] = "failed",
        [STANDING_NOT_PRELOADED] = "not_preloaded",
    };
    const struct allocator *allocator = &entrant->allocator;
    json_object *object = json_object_new_object();
    json_object *settings = json_object_new_array();

    for (size_t i = 0; i < allocator->setting_count; i++)
        json_object_array_add(settings, text_new(allocator->settings[i]));
    json_object_object_add(object, "name", text_new(allocator->name));
    json_object_object_add(object, "library",
                           *allocator->library != '\0' ? text_new(allocator->library) : NULL);
    json_object_object_add(object, "environment", settings);
    json_object_object_add(object, "status", text_new(standings[entrant->standing]));
    json_object_object_add(object, "runs", json_object_new_uint64(entrant->seconds.count));
    if (entrant->standing != STANDING_OK)
        json_object_object_add(object, "problem", text_new(entrant->problem.text));
    if (!entrant_has_result(entrant))
        return object;
    json_object_object_add(object, "seconds", sample_new(&entrant->seconds, real_new));
    json_object_object_add(object, "cpu_seconds", sample_new(&entrant->cpu_seconds, real_new));
    json_object_object_add(object, "peak_rss_bytes",
                           sample_new(&entrant->peak_rss_bytes, whole_new));
    json_object_object_add(object, "page_faults", sample_new(&entrant->page_faults, whole_new));
    if (entrant_has_result(baseline))
        add_comparison(object, entrant, baseline);
    return object;
}

void results_print_json(const struct contest *contest)
{
    json_object *results = json_object_new_object();
    json_object *command = json_object_new_array();
    json_object *allocators = json_object_new_array();

    for (char *const *word = contest->command; *word != NULL; word++)
        json_object_array_add(command, text_new(*word));
    for (size_t i = 0; i < contest->entrant_count; i++)
        json_object_array_add(allocators, entrant_new(&contest->entrants[i], contest->entrants));
    json_object_object_add(results, "schema", json_object_new_int(SCHEMA));
    json_object_object_add(results, "command", command);
    json_object_object_add(results, "allocators", allocators);
    puts(json_object_to_json_string_ext(results, JSON_C_TO_STRING_NOSLASHESCAPE));
    json_object_put(results);
}
