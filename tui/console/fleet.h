/*
 * The fleet table of a pane that lists devices. While it is open, it is the pane's own list under
 * another definition, so the selected device stays the same for every command.
 */
#pragma once

#include "tui/commands/table.h"
#include "tui/console/private.h"

enum {
	FLEET_COLUMNS = 24 /* that can be chosen; a filter may add a few */
};

struct fleet {
	struct pane_state *state;
	struct list chosen;	  /* names; empty until the user chooses */
	struct list defaults;	  /* names, in their place */
	struct fleet_table table; /* those, and what the filter compares */
	struct table_def def;
	struct column columns[TABLE_COLUMNS + 1];

	char *filter_text;
	struct fleet_filter filter;
	struct error mistake; /* in the filter; no row passes then */
	size_t unjudged;
	int64_t compared; /* when the settings last were, or 0 */
	uint64_t serial;  /* of the site, at that time */
};

/* fleet.c. The present pane's while it is open, else NULL. */
struct fleet *fleet_shown(void);
/* The pane's, open or not; NULL for a pane without a list. */
struct fleet *fleet_of(struct pane_state *state);
void fleet_open(struct fleet *fleet);
void fleet_close(struct fleet *fleet);
/* After `chosen` has changed. */
void fleet_rebuild(struct fleet *fleet);
/* False, with nothing drawn, unless it is open and has rows. */
bool fleet_draw(struct pane_state *state, struct canvas body);
/* Adds the marked devices that pass the filter. */
void fleet_marked(struct list *devices);
void fleet_free_all(void);

/* fleet_ask.c: reads what devices do not send by themselves, no faster than polls may go. */
void fleet_ask_start(struct site *site);
void fleet_ask_stop(struct site *site);
/* Goes on for as long as a fleet table is open. With `anew`, each device may be asked once more. */
void fleet_ask_go(bool anew);
/* Whether the last query got no answer, and nothing has been heard since. */
bool fleet_unanswered(const struct device *device);

/* fleet_columns.c: what is remembered for the site. Adds names, which the caller frees. */
void fleet_recall(const char *pane, struct list *names);

/* fleet_commands.c */
void fleet_menu(struct menu *menu);
/* Opens the menu for the marked devices. False if there are none. */
bool fleet_menu_for_marked(void);
