/* The toy driver's pane. */
#include "tui/console/pane.h"

static const struct points_view values = { .without = POINT_NOT_LIVE };

static const struct tab tabs[] = {
	{ .title = N_("Lane"), .points = &values },
	{ 0 },
};

static const struct pane barriers = {
	.name = "barriers",
	.title = N_("Barriers"),
	.kinds = "barrier",
	.empty = N_("No barrier is connected."),
	.tabs = tabs,
};
REGISTER(panes, barriers);
