/* Cuts a period and some devices out of the black box. docs/evidence.md says what it holds. */
#pragma once

#include "backend/store/past.h"

/* What happens in the period, for the chosen devices only. */
struct excerpt_reader {
	/* At the start, and after each gap. The devices are valid while the cutting lasts. */
	void (*begin)(void *context, struct site *site, const struct list *devices);
	/* A point's value or quality, a finding, a link's state, an alarm, or a frame. */
	void (*notice)(void *context, const struct notice *notice);
	/* Before each gap, and at the end. */
	void (*end)(void *context, struct site *site);
	/* Optional. False, with an error, ends the cutting. */
	bool (*has_room)(void *context, struct error *err);
};

struct excerpt {
	int64_t since, until;	  /* wall time, both within the record */
	const struct list *words; /* names, ids or patterns; none for the whole site */
	bool anonymous;		  /* people's names are left out */

	/* From excerpt_cut(). */
	struct list chosen,
		carriers; /* texts to free: the devices, and those that speak for them */
	size_t frames;
	const char *unmet; /* a word that meant no device, or NULL */
};

/* From a task. `live` is the site that the words are of. */
bool excerpt_cut(struct excerpt *excerpt, struct past *past, struct site *live,
		 const struct excerpt_reader *reader, void *context, struct error *err);
/* The same, and appends it as a capture. */
bool excerpt_capture(struct excerpt *excerpt, struct past *past, struct site *live,
		     struct buffer *out, struct error *err);
void excerpt_free(struct excerpt *excerpt);
