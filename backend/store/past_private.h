/* What the past*.c files share. */
#pragma once

#include "backend/store/past.h"
#include "backend/store/segment.h"

struct past {
	char *folder;
	struct list segments; /* struct segment, oldest first */
	bool live;	      /* somebody is recording */
	struct list named;    /* the paths that `trouble` has heard of */
	past_trouble *trouble;
	void *context;
};

/* Which lines of a file are wanted. A zeroed one takes all. */
struct sieve {
	const char *type; /* of an index: only such lines */
	const struct list *
		ids; /* of lines with a device's id: only those where it starts with one of these */
};

/* Adds what a sieve needs to find exactly that id. */
void sieve_add_id(struct list *ids, const char *id);

enum loaded {
	LOADED_WHOLE,
	LOADED_PART,	/* it is still being written, or was cut */
	LOADED_NOTHING, /* it is damaged, and has been named; or it has been dropped */
	LOADED_FAILED,	/* the task was cancelled, or the file is of a newer version: see err */
};

/* Replaces the text with the wanted lines of a segment, or with sieve.type of its index. */
enum loaded past_load(struct past *past, const struct segment *segment, struct sieve sieve,
		      struct buffer *text, struct error *err);
bool past_cancelled(const struct past *past, struct error *err); /* always false */
void past_name_damage(struct past *past, const struct segment *segment, bool index, bool cut);
/* The newest segment that holds the moment, or NULL. */
const struct segment *past_segment_at(const struct past *past, int64_t wall);
/* Plays one segment from its start, up to `until`. */
bool past_player_take(struct past_player *player, const struct segment *segment, int64_t until,
		      struct error *err);

static inline bool segment_touches(const struct segment *segment, int64_t since, int64_t until)
{
	return segment->end >= since && segment->start <= until;
}

/* Whether the second goes on from the first without a break. */
static inline bool segment_follows(const struct segment *first, const struct segment *second)
{
	return first->number + 1 == second->number && first->end == second->start;
}
