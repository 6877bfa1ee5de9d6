/*
 * What each broker has carried, as a tree of its topics' levels. It holds frames as listeners see
 * them, with secrets masked. Its size is bounded: a message on a topic that finds no room is only
 * counted, and the payloads that came longest ago give way to new ones.
 */
#pragma once

#include "backend/core/site.h"

enum {
	TREE_PAYLOAD_BYTES = 16 << 20 /* of one broker */
};

struct tree_message {
	char *data; /* followed by a NUL; NULL once it has given way, or if it was too large */
	size_t length;
	int64_t time; /* loop time of arrival */
	bool retained;
};

/* Counts messages, and the live ones of this minute and the last for a rate. */
struct tree_count {
	uint64_t messages;
	int64_t first, last; /* loop times of live ones, or 0 */
	unsigned recent, earlier;
};

/* A topic, a branch, or both. It lives until the tree is cleared. */
struct tree_node {
	struct link *link;
	struct tree_node *parent; /* NULL for the broker itself */
	struct list children;	  /* see tree_children() */
	const char *level;	  /* the end of `path` */
	int depth;
	size_t topics;		    /* at it and below */
	uint64_t unlisted;	    /* messages below it whose topics found no room */
	struct tree_count own, all; /* on its topic; and with all that is below */
	struct tree_message newest, before;
	bool was_retained;   /* the broker gave a retained message, and nobody has cleared it */
	bool claimed;	     /* a driver reads it */
	bool opened, closed; /* by hand, in the pane */

	/* The module's own. */
	bool sorted;
	struct tree_node *older, *newer;
	char path[];
};

/* Each start needs a stop. The trees go with the last. */
void trees_start(struct site *site);
void trees_stop(struct site *site);

/* NULL if nothing has been heard there. A NULL topic means the broker itself. */
struct tree_node *tree_find(const struct link *link, const char *topic);
/* In the order of their names. */
const struct list *tree_children(struct tree_node *node);
/* Adds the topics that fit an MQTT filter, in order. */
void tree_list(const struct link *link, const char *filter, struct list *nodes);
void tree_clear(const struct link *link);
/* Live messages a second, over the last minute or two. */
double tree_rate(const struct tree_count *count, int64_t now);
