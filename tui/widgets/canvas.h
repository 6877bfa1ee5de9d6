/*
 * A canvas is a rectangle of the screen, passed by value. Coordinates count cells from its top left
 * corner, and may lie outside it: drawing is clipped by cell, never inside a character. All text is
 * escaped here, so pass it raw. Write symbols (▲ · → ─ │ ├ └ █ ● ° ³) as they are: under --ascii
 * each becomes one ASCII character, and the layout stays.
 */
#pragma once

#include "backend/util/list.h"
#include "backend/util/text.h"

/* What a colour is for; the theme says which it is. Colour always comes with a word or a sign. */
enum role {
	ROLE_NORMAL,
	ROLE_DIM,     /* labels, units, hints */
	ROLE_TITLE,   /* headings, and values that lead */
	ROLE_BORDER,  /* boxes, rules, axes, the empty part of a gauge */
	ROLE_FOCUS,   /* the border of the box that has the keys */
	ROLE_ACTIVE,  /* on, running, open: a normal state that should catch the eye */
	ROLE_GOOD,    /* a success, a pass */
	ROLE_WARNING, /* a finding, an override */
	ROLE_ALARM,
	ROLE_STALE,   /* a value that is not current */
	ROLE_PENDING, /* a write in flight */
	ROLE_GAUGE,   /* bars and sparklines */
	ROLE_SELECTED,
	ROLE_MARKED, /* the selected row of a table that does not have the keys */
	ROLE_HEADER, /* a table's column titles */
	ROLE_BAR,    /* the top bar */
	ROLE_BANNER, /* a loud strip, such as JOG or ARMED */
	ROLE_KEY,    /* a key's name in a hint */
	ROLE_SERIES_1,
	ROLE_SERIES_2,
	ROLE_SERIES_3,
	ROLE_SERIES_4,
	ROLE_COUNT
};

/* Signs that mean the same everywhere. Each takes one cell. */
#define GLYPH_ALARM "▲"
#define GLYPH_ON "●"
#define GLYPH_OFF "○"
#define GLYPH_PASS "✓"
#define GLYPH_FAIL "✗"
#define GLYPH_CURSOR "▸"
#define GLYPH_ARROW "→"
#define GLYPH_DOT "·"

struct canvas {
	int width, height; /* never negative */
	/* The rest is the module's own: its origin on the screen, and what of it is visible. */
	int x, y;
	int left, top, right, bottom;
	bool scrolls;
};

/* A part of it, cut down to what lies inside. */
struct canvas canvas_part(struct canvas canvas, int x, int y, int width, int height);
struct canvas canvas_row(struct canvas canvas, int y);
/* Each cuts a strip off *canvas, which shrinks, and returns the strip. */
struct canvas canvas_take_top(struct canvas *canvas, int rows);
struct canvas canvas_take_bottom(struct canvas *canvas, int rows);
struct canvas canvas_take_left(struct canvas *canvas, int columns);
struct canvas canvas_take_right(struct canvas *canvas, int columns);
/* Whether any of it is on screen. */
bool canvas_visible(struct canvas canvas);

/* These draw one line, end it with … if it is cut, and return the x after it. */
int canvas_text(struct canvas canvas, int x, int y, enum role role, const char *text);
int canvas_printf(struct canvas canvas, int x, int y, enum role role, const char *format, ...)
	PRINTF(5, 6);
/* Draws text that ends just before `end`, and returns the x at which it starts. */
int canvas_right(struct canvas canvas, int end, int y, enum role role, const char *text);
void canvas_centre(struct canvas canvas, int y, enum role role, const char *text);
/* Draws a one-cell symbol `count` times, and returns the x after them. */
int canvas_repeat(struct canvas canvas, int x, int y, enum role role, const char *symbol,
		  int count);
/* Wraps text from row y down, at spaces and newlines, and returns the y after it. */
int canvas_wrap(struct canvas canvas, int y, enum role role, const char *text);
/* Wrapped text in the middle of the canvas, as for "nothing here yet". */
void canvas_notice(struct canvas canvas, const char *text);
/* "Title ──────" across row y. */
void canvas_heading(struct canvas canvas, int y, const char *title);
/* Clears it, draws a border in the role with a title (or NULL), and returns the inside. */
struct canvas canvas_box(struct canvas canvas, enum role role, const char *title);
void canvas_fill(struct canvas canvas, enum role role);
/* Gives what is already drawn there another role. */
void canvas_tint(struct canvas canvas, enum role role);
/* Turns what is already drawn there grey, as behind a dialog, but for signs of trouble. */
void canvas_fade(struct canvas canvas);

/* The cells that raw text takes once it is escaped. */
int canvas_measure(const char *text);
/* Adds the lines of text wrapped to a width, as texts that the caller frees. */
void canvas_break(const char *text, int width, struct list *lines);
/* True under --ascii, for drawings that need another method, such as braille plots. */
bool canvas_ascii(void);
/* True under --slow: leave out whatever only animates. */
bool canvas_slow(void);
/* Shows the terminal's cursor at that cell, for this frame. */
void canvas_cursor(struct canvas canvas, int x, int y);
/* A part of that size in the middle of it. */
struct canvas canvas_middle(struct canvas canvas, int width, int height);
/* Whether the cell, in the screen's coordinates, is a visible one of the canvas. */
bool canvas_holds(struct canvas canvas, int x, int y);
