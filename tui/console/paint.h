/* Turns the grid into the fewest bytes for the terminal. The only module that calls ncurses. */
#pragma once

#include "backend/util/base.h"

/*
 * Falls back on a common terminal where TERM is unknown or cannot move its cursor. It may be called
 * again for another terminal, and in a task, while nothing is painted.
 */
bool paint_open(bool mouse, struct error *err);
void paint_close(void);
bool paint_has_colour(void);
/* Takes the terminal, at the start and after a suspension. */
void paint_take(void);
/* Makes the next frame paint every cell, as after a change of theme. */
void paint_forget(void);
/* Writes what changed in the grid, and returns how many bytes that took. */
size_t paint_frame(void);
