/* The half of the Topics pane that lays out one topic's newest payload. */
#pragma once

#include "backend/monitor/topic_tree.h"
#include "tui/widgets/table.h"

/* The selected topic or branch of the tree, or NULL. */
struct tree_node *topics_selected(void);
void leaves_draw(struct canvas canvas, const struct tree_node *node);
/* The name of the selected leaf of that topic, or NULL. */
const char *leaves_selected(void);
void leaves_release(void);
