#include "view/widgets.h"

#include <math.h>
#include <string.h>

#include "base/format.h"
#include "base/number.h"
#include "base/text.h"

void draw_rule(struct pen pen, const char *title, const char *remark)
{
    pen_repeat(&pen, STYLE_FAINT, theme.glyphs.rule, 1);
    pen_print(&pen, STYLE_STRONG, " %s ", title);

    int remark_cells =
        *remark != '\0' && text_cells(remark) + 4 <= pen_room(&pen) ? text_cells(remark) + 3 : 0;
    pen_repeat(&pen, STYLE_FAINT, theme.glyphs.rule, pen_room(&pen) - remark_cells);
    if (remark_cells > 0)
        pen_print(&pen, STYLE_FAINT, " %s %s", remark, theme.glyphs.rule);
}

void draw_meter(struct pen pen, enum style style, double share)
{
    int lit = (int)lround(fmin(1, share) * pen_room(&pen));

    pen_repeat(&pen, style, theme.glyphs.meter_on, lit);
    pen_repeat(&pen, STYLE_FAINT, theme.glyphs.meter_off, pen_room(&pen));
}

void draw_sparkline(struct pen pen, enum style style,
                    double (*sample)(const void *context, double position), const void *context)
{
    const int width = pen_room(&pen);
    double low = INFINITY;
    double high = 0;

    for (int i = 0; i < width; i++) {
        low = fmin(low, sample(context, i / fmax(1, width - 1)));
        high = fmax(high, sample(context, i / fmax(1, width - 1)));
    }
    /* A change too small to matter is not magnified. The top eighth stays clear, or the lines of
     * a table would run together. */
    const double step = fmax(high - low, fmax(256 << 10, 0.02 * high)) / (EIGHTHS - 2);
    for (int i = 0; i < width; i++) {
        double height = (sample(context, i / fmax(1, width - 1)) - low) / step;

        pen_write(&pen, high - low < step / 2 ? STYLE_FAINT : style,
                  theme.glyphs.rising[1 + clamp((int)lround(height), 0, EIGHTHS - 2)]);
    }
}

void draw_parts_bar(struct pen pen, const struct account *account)
{
    const int start = pen.x;
    const int width = pen_room(&pen);
    uint64_t sum = 0;

    for (enum part part = 0; part < RSS_PARTS; part++) {
        sum += account->resident[part];
        int end = start + (int)lround(share_of(sum, account_whole(account)) * width);
        pen_repeat(&pen, part_style(part), theme.glyphs.parts[part], end - pen.x);
    }
}

void draw_paragraph(struct area *area, enum style style, const char *text)
{
    while (*text != '\0' && area->height > 0 && area->width > 0) {
        struct pen pen = pen_next_line(area);
        size_t length = area->height > 0 ? text_wrap(text, (size_t)area->width) : strlen(text);

        pen_print(&pen, style, "%.*s", (int)length, text);
        text += length + strspn(text + length, " ");
    }
}

static int count_lines(const char *text, int width)
{
    int lines = 0;

    for (; *text != '\0' && width > 0; lines++) {
        text += text_wrap(text, (size_t)width);
        text += strspn(text, " ");
    }
    return lines;
}

void draw_verdict(struct area *area, const struct verdict *verdict, int most)
{
    const struct diagnosis *diagnosis = &verdict->diagnosis;
    const bool is_urgent =
        diagnosis->growing || diagnosis->part == PART_FREE || diagnosis->part == PART_LARGE_FREE;
    struct area lines =
        area_take_top(area, clamp(count_lines(verdict->text, area->width), 2, most));
    struct pen pen = pen_at(lines, 0);

    if (verdict->text[0] == '\0') {
        pen_write(&pen, STYLE_FAINT, "No one part of the memory stands out.");
        return;
    }
    draw_paragraph(&lines, STYLE_PLAIN, verdict->text);
    pen_print(&pen, is_urgent ? STYLE_WARNING : STYLE_ACCENT, "%.*s",
              (int)strcspn(verdict->text, ":.") + 1, verdict->text);
}

void draw_parts_key(struct pen pen, const struct account *account)
{
    static const char *const short_names[RSS_PARTS] = {
        "live", "free", "empty", "large", "glibc", "stacks", "mmap", "shared", "files", "unknown"};
    uint32_t shown = 0;

    /* The biggest first, since the line may not hold them all. */
    while (pen_room(&pen) >= 13) {
        enum part most = RSS_PARTS;

        for (enum part part = 0; part < RSS_PARTS; part++) {
            if ((shown >> part & 1) == 0 && account_share(account, part) >= 0.01 &&
                (most == RSS_PARTS || account->resident[part] > account->resident[most]))
                most = part;
        }
        if (most == RSS_PARTS)
            return;
        shown |= 1U << most;
        pen_write(&pen, part_style(most), theme.glyphs.swatches[most]);
        pen_print(&pen, STYLE_PLAIN, " %s %s", short_names[most],
                  format_percent(account_share(account, most)).text);
        pen_take(&pen, 2);
    }
}

enum style state_style(enum process_state state)
{
    return state == PROCESS_RUNNING ? STYLE_GOOD
           : state == PROCESS_DIED  ? STYLE_WARNING
                                    : STYLE_FAINT;
}
