/* Bars and sparklines. Each fills the first row of its canvas. */
#pragma once

#include "tui/widgets/focus.h"

/* A bar filled to a fraction from 0 to 1; NAN leaves it empty. */
void gauge_draw(struct canvas canvas, double fraction, enum role role);
/* A tick on a bar that is already drawn, as for a set point. Returns its x. */
int gauge_mark(struct canvas canvas, double fraction);
/* "text ████──── 42%"; a fraction below 0 shows the text alone. text may be NULL. */
void progress_draw(struct canvas canvas, double fraction, const char *text);
/* The point's recent history, newest on the right. Gaps stay blank. point may be NULL. */
void sparkline_draw(struct canvas canvas, const struct point *point);
