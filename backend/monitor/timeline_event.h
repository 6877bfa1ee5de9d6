/* One event of a timeline. It points at no device, so it can be stored, and worded long after. */
#pragma once

#include "backend/core/value.h"

enum timeline_kind {
	TIMELINE_CHANGE,  /* name (the point), before, value, their words, label, unit, state */
	TIMELINE_ALARM,	  /* name, state (raised, cleared, acknowledged and so on), text */
	TIMELINE_LINK,	  /* state (up, down or idle), text (the reason) */
	TIMELINE_FINDING, /* name, text */
	TIMELINE_COMMAND, /* name (the command), user, state (pending, or the outcome), text */
	TIMELINE_FOREIGN, /* name (the topic), text (what the frame means) */
	TIMELINE_RECORD,  /* name, text, which may hold a person's name */
	TIMELINE_NOTE,	  /* user, text */
	TIMELINE_GAP,	  /* until; text may say why. Whoever stores the events makes these */
	TIMELINE_KINDS
};

/* The state of a change says what came before it. */
#define CAUSE_COMMAND "command" /* a write of ours */
#define CAUSE_FOREIGN "foreign" /* another client's */
#define CAUSE_NONE "none"	/* no write, on a link where every client is heard */
#define CAUSE_UNSEEN "unseen"	/* none of ours, and other clients cannot be heard there */
#define CAUSE_MISSED "missed"	/* it changed while we were not listening */

/* Any text may be NULL. Texts are masked, but not escaped. */
struct timeline_event {
	enum timeline_kind kind;
	int64_t time;	/* wall time */
	int64_t until;	/* the end of a gap or of a link's outage; 0 if unknown */
	unsigned count; /* above 1 if it is the last of so many, which began at `since` */
	int64_t since;
	const char *device, *device_id; /* its label then, and its id; NULL for the whole site */
	const char *link;		/* the URL of the device's link */
	const char *via;		/* the id of the device that spoke for it, if another did */
	const char *name, *state, *text, *user;
	struct value before, value;
	const char *before_word, *value_word; /* the untranslated labels of words */
	const char *label, *unit;
};

/* One block of memory, for free(). */
struct timeline_event *timeline_event_copy(const struct timeline_event *event) NEVER_NULL;
/* The stored form: a flat object with every field that is set. */
cJSON *timeline_event_store(const struct timeline_event *event);
/* Reads it back, for free(). NULL if it is damaged, or of a kind that this version lacks. */
struct timeline_event *timeline_event_load(const cJSON *stored);

const char *timeline_kind_name(enum timeline_kind kind); /* as in JSON; marked with N_() */
/* Whether the event's state is that word. */
bool timeline_event_is(const struct timeline_event *event, const char *state);
/* An alarm that was raised, or a link that was lost. */
bool timeline_event_is_trouble(const struct timeline_event *event);

/* Appends what happened, in the present language, without the time and the device. */
void timeline_event_word(struct buffer *out, const struct timeline_event *event);
/* Appends the value of a change, likewise. */
void timeline_event_word_value(struct buffer *out, const struct timeline_event *event);
