/* The console's side of focus.h: the places that a frame announced, and moving among them. */
#pragma once

#include "tui/widgets/focus.h"

/* What one pane remembers between frames. A zeroed one selects the first place. */
struct focus {
	uintptr_t id;
	int zone; /* where to land if the place is gone */
	int x, y; /* where it last was */
	int scroll;
	bool follow; /* scroll to the selected place */
};

/* Up and down stay within a zone. */
enum zone {
	ZONE_LIST,
	ZONE_DETAIL
};

void places_begin(struct focus *focus);
/* The zone of the places that follow; ZONE_LIST at first. */
void places_set_zone(enum zone zone);
/* Announces a table, and returns whether it has the keys. */
bool places_add_table(struct canvas area, struct table *table);
/* Highlights the selected spot. False if the focus or the scrolling moved: draw again. */
bool places_end(void);
void places_free(void);

void places_move(enum motion motion);
/* Goes to the next or previous place in the order of drawing. */
void places_cycle(int step);
/* Gives the keys to the zone's first place, in the next frame. */
void places_enter_zone(struct focus *focus, enum zone zone);
/* Adds what the place that has the keys stands for. */
void places_select(struct selection *selection);
/* The table that has the keys, else the last one drawn, else NULL. */
struct table *places_table(void);
/* Selects what is at that cell of the screen. True if it was selected already. */
bool places_click(int x, int y);
void places_wheel(int x, int y, enum motion motion);

/* Makes a click on the area run a command line. */
void places_add_button(struct canvas area, const char *format, ...) PRINTF(2, 3);
const char *places_button_at(int x, int y);
