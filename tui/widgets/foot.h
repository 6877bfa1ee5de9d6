/* The strip under a table that says more about its selected row. */
#pragma once

#include "tui/widgets/canvas.h"

/* Cuts it off *canvas, with the margins of the table's text. */
static inline struct canvas foot_take(struct canvas *canvas, int rows)
{
	struct canvas foot = canvas_take_bottom(canvas, rows);

	return canvas_part(foot, 1, 0, foot.width - 2, foot.height);
}
