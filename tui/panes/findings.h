/* The Findings tab of the Traffic pane. */
#pragma once

#include "tui/widgets/focus.h"

void findings_draw(struct canvas canvas, struct device *device);
/* The finding that the selection stands for, or NULL. */
const struct finding *findings_selected(const struct selection *selection);
