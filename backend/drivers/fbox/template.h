/*
 * The messages of newer firmware, whose shape an installer draws. The box's own keys may stand at
 * any depth, and all else is tags. Nothing here keeps any state.
 */
#pragma once

#include "backend/core/value.h"
#include "backend/util/clock.h"

/* It lives for one call of the visitor. */
struct fbox_tag {
	const char
		*name;	 /* the point's: its groups and its key, joined by dots. NULL if too long */
	const char *key; /* the box's own name for it */
	const cJSON *item;
	/* The JSON around its value in a message of this shape; NULL if only its position tells. */
	const char *before, *after;
};

void fbox_each_tag(const cJSON *payload, void (*visit)(const struct fbox_tag *tag, void *context),
		   void *context);
/* The value of a key such as "flexem_sn", or NULL. */
const cJSON *fbox_own(const cJSON *payload, const char *key);
/* Whether it is the document's list of names and texts under Data, with none of the box's keys. */
bool fbox_is_classic(const cJSON *payload);
/* The time stamp of a payload of either form, or NULL. */
const cJSON *fbox_stamp(const cJSON *payload);

/* What a message is for, by its keys. */
enum fbox_purpose {
	PURPOSE_TAGS, /* data, or a write */
	PURPOSE_ALARM,
	PURPOSE_INFO,
	PURPOSE_RESULT,
	PURPOSE_COMMAND,
	PURPOSE_QUESTION,
};

enum fbox_purpose fbox_purpose(const cJSON *payload);

enum {
	FBOX_DONE = 200
};

/* A result's code, or 0 if it gives none. */
int fbox_result_code(const cJSON *payload);
/* Appends "460, bad parameter", translated. */
void fbox_result_format(struct buffer *out, int code);
/* The text of flexem_message_id; empty if there is none. */
struct stamp fbox_message_id(const cJSON *payload);
/* Whether the key of an alarm's member holds its wording, and is no tag. */
bool fbox_is_wording(const char *key);

/* Appends the text as a JSON string. */
void fbox_quote(struct buffer *out, const char *text);
/* Puts the key, the value (as JSON) and an id in the places of {name}, {value} and {id}. */
void fbox_fill_template(struct buffer *out, const char *template, const char *key,
			const char *value, const char *id);
