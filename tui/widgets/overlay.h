/* Whatever lies over the pane and takes its keys: menus, forms, viewers, questions, the prompt. */
#pragma once

#include "backend/loop/loop.h"
#include "tui/widgets/keys.h"
#include "tui/widgets/table.h"

/* A new overlay goes under those of a higher layer, so a late result never steals the keys. */
enum layer {
	LAYER_VIEWER,
	LAYER_INPUT,
	LAYER_QUESTION
};

/* Embed it as the first member. */
struct overlay {
	const struct overlay_type *type;
	struct table *table; /* optional; what filter, sort, export and movement act on */
	struct canvas frame; /* where it was drawn, if a click outside should close it */
};

struct overlay_type {
	enum layer layer;
	bool typing; /* the user types text into it */
	/* `body` is the pane's place, and `line` the status line. */
	void (*draw)(struct overlay *overlay, struct canvas body, struct canvas line);
	/* False leaves the key to the keymap's commands for movement and tables. */
	bool (*key)(struct overlay *overlay, int key);
	void (*paste)(struct overlay *overlay, const char *text); /* optional */
	void (*click)(struct overlay *overlay, int x, int y);	  /* optional */
	const struct hint *(*hints)(struct overlay *overlay);
	void (*release)(struct overlay *overlay);
};

/* Names the function to call whenever one opens or closes. */
void overlay_watch(void (*on_change)(void));
void overlay_open(struct overlay *overlay);
/*
 * Calls press(overlay, key) in a task, so that it may wait for a file. The caller holds further
 * keys back while that is under way. Closing the overlay ends the wait too.
 */
void overlay_press(struct loop *loop, struct overlay *overlay, int key,
		   void (*press)(struct overlay *overlay, int key));
bool overlay_waiting(void);
void overlay_stop_waiting(void);
/* Takes it off the screen and releases it. */
void overlay_close(struct overlay *overlay);
void overlay_close_all(void);
struct overlay *overlay_top(void);
/* The table of the topmost overlay that has one, or NULL. */
struct table *overlay_table(void);
bool overlay_typing(void);
void overlay_draw_all(struct canvas body, struct canvas line);
/* A box of that inner size in the middle of the body, with a margin; returns the inside. */
struct canvas overlay_box(struct overlay *overlay, struct canvas body, int width, int height,
			  enum role role, const char *title);
