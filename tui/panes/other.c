/* The pane for devices whose kind no other pane lists, drawn from the kind's tables alone. */
#include "tui/console/pane.h"

static const struct points_view values = { .without = POINT_NOT_LIVE };
static const struct points_view settings = { .with = POINT_NOT_LIVE };

static const struct tab tabs[] = {
	{ .title = N_("Values"), .points = &values },
	{ .title = N_("Settings"), .points = &settings, .fetch = "settings" },
	{ 0 },
};

static const struct pane other_pane = {
	.name = "other",
	.title = N_("Other"),
	.kinds = "*",
	.empty = N_("Every device has a pane of its own."),
	.tabs = tabs,
};
REGISTER(panes, other_pane);
