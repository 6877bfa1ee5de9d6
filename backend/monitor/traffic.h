/*
 * The latest frames of every link, with secrets masked, and the links' changes of state. They lie
 * in a ring of fixed size, as bytes: what a frame means is worked out only when it is shown.
 */
#pragma once

#include "backend/core/site.h"

enum {
	TRAFFIC_BYTES = 4 << 20,
	TRAFFIC_ENTRIES = 1 << 13,
};

/* A finding that a frame caused. */
struct traffic_note {
	struct traffic_note *next;
	const struct finding_def *def;
	char text[];
};

struct traffic_entry {
	uint64_t id; /* rises from 1 */
	struct frame frame;
	struct traffic_note *notes;
	/* In a change of state, the frame has only its link and times, and the reason as data. */
	bool is_change;
	enum link_state state;
};

/* Sets and clears site->traffic. */
void traffic_start(struct site *site);
void traffic_stop(struct site *site);

/* Adds the entries, oldest first. They are valid until the site's next frame or change. */
void traffic_list(const struct site *site, struct list *entries);
/*
 * Adds the frames in which devices on a broker last gave their kinds' inventories, however
 * long ago. Such a list is sent once, and later frames cannot be read in full without it.
 */
void traffic_inventories(const struct site *site, struct list *entries);
/* A copy that outlives the ring. Its free function takes void * to suit list_free(). */
struct traffic_entry *traffic_entry_copy(const struct traffic_entry *entry) NEVER_NULL;
void traffic_entry_free(void *copy);
