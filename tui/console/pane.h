/*
 * A pane is a constant that adds itself with REGISTER(panes, name). It draws everything afresh each
 * time, from the site. The console keeps selection, scrolling, filter and order for it: see
 * focus.h.
 *
 * With `kinds` it gets the shared layout: their devices on the left (wanted while on screen), and
 * the selected one's tabs on the right. Without, its tabs or its draw() get the whole body, and a
 * NULL device. The body is 80x20 on the smallest usual screen, and a device's tab 50x17 or more.
 *
 *	static const struct tab tabs[] = {
 *		{ .title = N_("Overview"), .draw = draw_overview },
 *		{ .title = N_("Timers"), .rows = &timers_view, .fetch = "do timers" },
 *		{ .title = N_("Settings"), .points = &settings_view, .fetch = "settings" },
 *		{ 0 },
 *	};
 *	static const struct pane relays = { .name = "relays", .title = N_("Relays"), .digit = '2',
 *					    .kinds = "relay", .empty = N_("..."), .tabs = tabs };
 *	REGISTER(panes, relays);
 */
#pragma once

#include "tui/console/console.h"
#include "tui/console/form_device.h"
#include "tui/console/menu.h"
#include "tui/widgets/gauge.h"
#include "tui/widgets/value.h"
#include "tui/widgets/viewer.h"
#include "tui/widgets/views.h"

/* A table of them ends with a NULL title. Give one of draw, points and rows. */
struct tab {
	const char *title; /* N_() */
	void (*draw)(struct canvas canvas, struct device *device);
	const struct points_view *points;
	const struct rows_view *rows;
	/* The rest is optional. Whether this device has the tab. */
	bool (*applies)(const struct device *device);
	/*
	 * The queries that fill it, between semicolons: "do ACTION [ARG...]", "get [POINT...]",
	 * "settings" or "all". They run quietly when the tab first rests on a device, and again on
	 * `refresh`, which without them gets the live values.
	 */
	const char *fetch;
};

struct pane {
	const char *name;  /* for `:pane NAME`, and the scope of its keys in a keymap */
	const char *title; /* N_(); short, since ten share a row */
	const char *brief; /* N_(); optional; a shorter title for a narrow screen */
	char digit;	   /* its place and key; 0 for a pane that a command opens */
	const char *kinds; /* the names of the kinds that it lists, between spaces */
	const char *empty; /* N_(), with `kinds`: why there is no device, and what to type */
	const struct tab *tabs;
	/* In place of tabs. With `kinds` it draws the selected device's detail. */
	void (*draw)(struct canvas canvas, struct device *device);

	/* The rest is optional. Ends with a NULL command; these lead the footer. */
	const struct hint *hints;
	/* In place of `hints` while it returns non-NULL, and then alone: for a mode. */
	const struct hint *(*mode_hints)(void);
	/* For one without a digit: whether it stays in the pane row while another is shown. */
	bool (*is_open)(void);
	void (*enter)(void);
	/* Called on a change of pane, on suspend (enter follows the resume), hang-up and quit. */
	void (*leave)(void);
	/*
	 * Sees each key (keys.h) before the keymap, unless the pane is covered. True takes it. A
	 * click or a paste comes as K_CLICK or K_PASTE.
	 */
	bool (*key)(int key);
	/* Sees each movement before the tables and spots do, as for a chart. True takes it. */
	bool (*move)(enum motion motion);
	/* Adds to, or corrects, what the tables and spots say is selected. */
	void (*select)(struct selection *selection);
	/* Adds entries to the top of the Enter menu; the kind's actions and settings follow. */
	void (*menu)(struct menu *menu, const struct selection *selection);
	/* Enter and `edit`: true if it did something in place of the menu or the usual form. */
	bool (*open)(const struct selection *selection);
	bool (*edit)(const struct selection *selection);
	/* What :export saves in place of the table: an array of objects to free, or NULL. */
	cJSON *(*export)(void);
	/* Frees what the pane holds, once, as the console closes. */
	void (*release)(void);
};

REGISTRY(panes, struct pane);

/* For a pane that lists devices or messages itself. */

/* For list_sort(): named devices first, each group by label. */
int devices_compare(const void *a, const void *b);
/* As a table_def's record(), for rows that are devices. */
cJSON *device_record(void *context, const void *row);
/* The label without the kind's prefix, for a list of one kind. */
const char *device_short_label(const struct device *device);
/* The newest messages, as many as fit. */
void status_draw_recent(struct canvas canvas);
