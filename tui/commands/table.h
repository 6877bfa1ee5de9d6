/* What `table` shares with the fleet table of a pane. */
#pragma once

#include "backend/commission/fleet_filter.h"
#include "tui/commands/command.h"
#include "tui/widgets/canvas.h"

/* As point_show(), with a sign after a setting that differs from the rest. point may be NULL. */
enum role fleet_cell_show(struct buffer *out, const struct fleet_column *column,
			  const struct point *point);
/* Offers the names of the points of these devices. */
void complete_fleet_points(struct completion *completion, const struct list *devices);
