/* An excerpt of the black box as one HTML page, which needs nothing else. */
#pragma once

#include "backend/loop/file_kind.h"
#include "backend/store/excerpt.h"

extern const struct file_kind excerpt_page_file;

/* As excerpt_capture(). `events` are the period's struct timeline_event, settled. */
bool excerpt_page(struct excerpt *excerpt, struct past *past, struct site *live,
		  const struct list *events, struct buffer *out, struct error *err);

enum {
	PLOT_COLUMNS = 480
};

/* One point's values over the period. */
struct plot {
	char *key, *title, *unit;
	char *least_text, *greatest_text;
	double least, greatest;
	struct plot_column {
		float least, greatest,
			last;	   /* as offsets from `base`, which keeps a counter's digits */
		bool filled, ends; /* `ends`: after it, no value was current */
	} columns[PLOT_COLUMNS];
	double base;
};

/* Appends it as SVG, with a mark at each event that is a trouble or a write. */
void plot_draw(struct buffer *out, const struct plot *plot, const struct excerpt *excerpt,
	       const struct list *events);
int plot_column(const struct excerpt *excerpt, int64_t wall);
