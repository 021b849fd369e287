/* The results for programs: one JSON object on one line. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/json_put.h"
#include "base/text.h"
#include "compare/results.h"

/* Microseconds are as fine as the clocks go. */
enum { SCHEMA = 1, DECIMALS = 6 };

static json_object *text_new(const char *raw)
{
    const size_t size = strlen(raw) + 1;
    char *clean = must_have(malloc(size));

    text_clean(clean, size, raw, size);
    json_object *text = json_object_new_string(clean);

    free(clean);
    return text;
}

static void put_sample(json_object *object, const char *key, const struct sample *sample,
                       int decimals)
{
    json_object *figures = put_object(object, key);

    put_real(figures, "median", sample_median(sample), decimals);
    put_real(figures, "spread", sample_spread(sample), decimals);
    put_real(figures, "min", sample->values[0], decimals);
    put_real(figures, "max", sample->values[sample->count - 1], decimals);
}

static void put_ratio(json_object *object, const char *key, const struct sample *sample,
                      const struct sample *baseline)
{
    const double divisor = sample_median(baseline);

    if (divisor > 0)
        put_real(object, key, sample_median(sample) / divisor, DECIMALS);
    else
        json_object_object_add(object, key, NULL);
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

    put_ratio(object, "time_ratio", &entrant->seconds, &baseline->seconds);
    put_ratio(object, "cpu_ratio", &entrant->cpu_seconds, &baseline->cpu_seconds);
    put_ratio(object, "rss_ratio", &entrant->peak_rss_bytes, &baseline->peak_rss_bytes);
    put_text(object, "verdict", entrant == baseline ? "baseline" : verdict);
}

static json_object *entrant_new(const struct entrant *entrant, const struct entrant *baseline)
{
    static const char *const standings[] = {
        [STANDING_OK] = "ok",
        [STANDING_FAILED] = "failed",
        [STANDING_NOT_PRELOADED] = "not_preloaded",
    };
    const struct allocator *allocator = &entrant->allocator;
    json_object *object = new_object();
    json_object *settings = json_object_new_array();

    for (size_t i = 0; i < allocator->setting_count; i++)
        json_object_array_add(settings, text_new(allocator->settings[i]));
    put(object, "name", text_new(allocator->name));
    json_object_object_add(object, "library",
                           *allocator->library != '\0' ? text_new(allocator->library) : NULL);
    put(object, "environment", settings);
    put_text(object, "status", standings[entrant->standing]);
    put_count(object, "runs", entrant->seconds.count);
    if (entrant->standing != STANDING_OK)
        put(object, "problem", text_new(entrant->problem.text));
    if (!entrant_has_result(entrant))
        return object;
    put_sample(object, "seconds", &entrant->seconds, DECIMALS);
    put_sample(object, "cpu_seconds", &entrant->cpu_seconds, DECIMALS);
    put_sample(object, "peak_rss_bytes", &entrant->peak_rss_bytes, 0);
    put_sample(object, "page_faults", &entrant->page_faults, 0);
    if (entrant_has_result(baseline))
        add_comparison(object, entrant, baseline);
    return object;
}

void results_print_json(const struct contest *contest)
{
    json_object *results = new_object();
    json_object *command = json_object_new_array();
    json_object *allocators = json_object_new_array();

    for (char *const *word = contest->command; *word != NULL; word++)
        json_object_array_add(command, text_new(*word));
    for (size_t i = 0; i < contest->entrant_count; i++)
        json_object_array_add(allocators, entrant_new(&contest->entrants[i], contest->entrants));
    put_count(results, "schema", SCHEMA);
    put(results, "command", command);
    put(results, "allocators", allocators);
    print_and_free(stdout, results);
    putchar('\n');
}
