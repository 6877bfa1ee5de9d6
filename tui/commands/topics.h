/* What the Topics pane shares with the commands for topics. */
#pragma once

#include "backend/monitor/topic_tree.h"
#include "tui/commands/command.h"

/* A topic as a row of `topics`, for the caller to free. */
cJSON *tree_row(const struct tree_node *node);
/* Appends the mend, if the topic looks like a known device's under another prefix. */
bool tree_mend(const struct tree_node *node, struct buffer *mend);
/* Subscribes to the call's arguments, on the broker that it means or on each. Returns a status. */
int call_subscribe(struct call *call);

/* What `topics` does in a console; the pane registers it. */
struct tree_viewer {
	int (*run)(struct call *call);
};

REGISTRY(tree_viewers, struct tree_viewer);
