/* The screen as cells in memory. Canvases draw into it, and the terminal shows what changed. */
#pragma once

#include "tui/widgets/canvas.h"

struct cell {
	uint32_t code;	 /* 0 in the right half of a wide character */
	uint16_t accent; /* a combining character, or 0 */
	uint8_t role;
	uint8_t ground; /* the role that gives whatever colours `role` leaves open */
};

struct grid {
	int width, height;
	struct cell *cells;
	int cursor_x, cursor_y; /* below 0 while the cursor is hidden */
	bool ascii, slow;
};

extern struct grid grid;

/* Blanks the grid at that size, and returns all of it. */
struct canvas grid_begin(int width, int height);
void grid_free(void);
/* Stores a character of one or two cells, which must fit, and mends any that it cuts in half. */
void grid_put(int x, int y, uint32_t code, int width, enum role role);
struct cell *grid_cell(int x, int y);
