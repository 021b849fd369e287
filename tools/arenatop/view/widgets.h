/* Small pictures. Those that take a pen fill the rest of its line. */
#ifndef ARENATOP_VIEW_WIDGETS_H
#define ARENATOP_VIEW_WIDGETS_H

#include "print/verdict.h"
#include "view/pen.h"

/* A rule with a title at its start and a remark, which may be empty, at its end. */
void draw_rule(struct pen pen, const char *title, const char *remark);

/* `share` runs from 0 to 1. */
void draw_meter(struct pen pen, enum style style, double share);

/* `sample` gives the bytes at a position from 0, the oldest, to 1. It shows change, not size. */
void draw_sparkline(struct pen pen, enum style style,
                    double (*sample)(const void *context, double position), const void *context);

/* What RSS is made of, or the heap if RSS is unknown. */
void draw_parts_bar(struct pen pen, const struct account *account);

/* Wraps an ASCII sentence, cutting the lines that it uses off `area`. */
void draw_paragraph(struct area *area, enum style style, const char *text);

/* Takes the lines that it needs off the top of `area`: at least two, and at most `most`. */
void draw_verdict(struct area *area, const struct verdict *verdict, int most);

/* The parts that have a percent or more, on one line. */
void draw_parts_key(struct pen pen, const struct account *account);

enum style state_style(enum process_state state);

#endif
