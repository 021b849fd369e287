#include "view/graph.h"

#include <math.h>

#include "base/format.h"
#include "base/number.h"

enum { SCALE_WIDTH = 10, MAX_COLUMNS = 1024 };

struct plot {
    int layers;
    int columns;
    enum style styles[RSS_PARTS];
    const char *glyphs[RSS_PARTS];
    double tops[MAX_COLUMNS][RSS_PARTS]; /* Of each layer, counting those below it. */
};

/* Columns end on multiples of their width, so that the picture scrolls and does not shimmer. */
static double column_time(const struct timeline *timeline, double span, int columns, int column)
{
    double step = span / columns;
    double end = timeline_end(timeline);

    return fmin(end, (ceil(end / step) - (columns - 1 - column)) * step);
}

static int layer_at(const struct plot *plot, const double tops[], double height)
{
    int layer = 0;

    while (layer + 1 < plot->layers && tops[layer] < fmin(height, tops[plot->layers - 1]))
        layer++;
    return layer;
}

static void draw_column(struct area area, const struct plot *plot, int column, double ceiling)
{
    const double *tops = plot->tops[column];
    const double total = tops[plot->layers - 1];
    const double eighth = ceiling / area.height / EIGHTHS;
    const int eighths = total > 0 ? (int)fmax(1, round(total / eighth)) : 0;

    for (int base = 0; base < eighths; base += EIGHTHS) {
        struct pen pen = pen_at(area, area.height - 1 - base / EIGHTHS);
        const int filled = clamp(eighths - base, 0, EIGHTHS);
        const int lowest = layer_at(plot, tops, (base + 0.5) * eighth);
        const int middle = layer_at(plot, tops, (base + filled / 2.0) * eighth);
        const int highest = layer_at(plot, tops, (base + filled - 0.5) * eighth);

        pen_take(&pen, column);
        if (filled < EIGHTHS)
            pen_repeat(&pen, plot->styles[middle], theme.glyphs.rising[filled], 1);
        else if (lowest < highest && theme.is_solid)
            pen_repeat(
                &pen, blend_style(lowest, highest),
                theme.glyphs.rising[clamp((int)lround(tops[lowest] / eighth) - base, 0, EIGHTHS)],
                1);
        else
            pen_repeat(&pen, plot->styles[middle], plot->glyphs[middle], 1);
    }
}

static void draw_plot(struct area area, const struct plot *plot, struct figure (*label)(double))
{
    struct area scale = area_take_left(&area, SCALE_WIDTH);
    double ceiling = 1;

    for (int column = 0; column < plot->columns; column++)
        ceiling = fmax(ceiling, plot->tops[column][plot->layers - 1]);
    for (int row = 0; row < area.height; row++) {
        struct pen pen = pen_at(scale, row);
        bool labelled = row == 0 || (area.height >= 6 && row == area.height / 2);

        pen_right(&pen, STYLE_FAINT,
                  labelled ? label(ceiling * (area.height - row) / area.height).text : "",
                  SCALE_WIDTH - 1);
        pen_repeat(&pen, STYLE_FAINT, theme.glyphs.axis, 1);
    }
    for (int column = 0; area.height > 0 && column < plot->columns; column++)
        draw_column(area, plot, column, ceiling);
}

static struct figure label_bytes(double bytes)
{
    return format_bytes(whole_number(bytes));
}

void graph_parts(struct area area, const struct timeline *timeline, const struct account *account,
                 double span)
{
    struct plot plot = {.layers = RSS_PARTS,
                        .columns = clamp(area.width - SCALE_WIDTH, 0, MAX_COLUMNS)};

    for (enum part part = 0; part < RSS_PARTS; part++) {
        plot.styles[part] = part_style(part);
        plot.glyphs[part] = theme.glyphs.parts[part];
    }
    for (int column = 0; column < plot.columns; column++) {
        double time = column_time(timeline, span, plot.columns, column);
        double sum = 0;

        for (enum part part = 0; part < RSS_PARTS; part++) {
            sum += timeline_part(timeline, account, part, time);
            plot.tops[column][part] = sum;
        }
    }
    draw_plot(area, &plot, label_bytes);
}

void graph_rate(struct area area, const struct timeline *timeline, double span, int series,
                enum style style)
{
    struct plot plot = {
        .layers = 1,
        .columns = clamp(area.width - SCALE_WIDTH, 0, MAX_COLUMNS),
        .styles = {style},
        .glyphs = {theme.glyphs.rising[EIGHTHS]},
    };

    for (int column = 0; column < plot.columns; column++) {
        double time = column_time(timeline, span, plot.columns, column);
        double window = fmax(span / plot.columns, 0.5);

        plot.tops[column][0] = (timeline_value(timeline, series, time) -
                                timeline_value(timeline, series, time - window)) /
                               window;
    }
    draw_plot(area, &plot, format_compact);
}

void graph_time_axis(struct pen pen, double span, const char *end_label)
{
    pen_take(&pen, SCALE_WIDTH);

    struct pen first_half = pen_take(&pen, pen_room(&pen) / 2);
    pen_print(&first_half, STYLE_FAINT, "-%s", format_age(span).text);
    pen_print(&pen, STYLE_FAINT, "-%s", format_age(span / 2).text);
    pen_right(&pen, STYLE_FAINT, end_label, pen_room(&pen));
}
