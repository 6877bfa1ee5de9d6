/* The FBox's topics, payloads and values. Nothing here keeps any state. */
#pragma once

#include "backend/core/value.h"
#include "backend/util/payload.h"

enum fbox_topic {
	FBOX_OTHER, /* under system/, and in no document */
	FBOX_DATA,
	FBOX_TAG_LIST,
	FBOX_TOPIC_LIST,
	FBOX_STATUS,
	FBOX_ALARM,
	FBOX_GET_INFO,
	FBOX_PUBLISH_NOW,
	FBOX_WRITE,
	FBOX_PAUSE,
	FBOX_CYCLE,
	FBOX_TAG_CYCLE,
	FBOX_REBOOT,
	FBOX_FLAT_DATA, /* from here on, topics that the installer chose */
	FBOX_FLAT_ALARM,
	FBOX_FLAT_REPLY,
	FBOX_FLAT_WRITE, /* a write, a command or a question */
};

enum {
	FBOX_TAGS_PER_MESSAGE = 50,
	FBOX_DEFAULT_CYCLE = 10, /* s */
	FBOX_LONGEST_CYCLE = 86400,
};

/* The last level of a system topic. Names match in any case. */
const char *fbox_topic_name(enum fbox_topic topic);
enum fbox_topic fbox_topic_find(const char *name);

enum fbox_packing {
	FBOX_PLAIN,
	FBOX_INFLATED,
	FBOX_DAMAGED,
	FBOX_TOO_LARGE
};

/* Appends what a gzip or zlib payload holds, as far as it can be read; nothing for a plain one. */
enum fbox_packing fbox_inflate(struct buffer *out, const uint8_t *data, size_t length);

/*
 * Inflates, converts and parses a payload; NULL on failure. *encoding is what the box was last seen
 * to use, and is updated unless it is `fixed`.
 */
cJSON *fbox_parse(const uint8_t *data, size_t length, enum payload_encoding *encoding, bool fixed,
		  struct error *err);
/* Appends the JSON in the box's encoding, and deletes it. False if that lacks a character. */
bool fbox_print(struct buffer *out, cJSON *json, enum payload_encoding encoding);

/* A tag's value, which borrows the item's text. None stands for a value that the box lacks. */
struct value fbox_value(const cJSON *item);
/* Whether a value read back is what was written, at the precision of a PLC's 32 bits. */
bool fbox_value_matches(const struct value *read, const char *written);
/* Whether the key of a flat payload is a tag, and not one of the box's own. */
bool fbox_is_tag(const char *key);
/* Reads Enable, which means paused, or Disable. */
bool fbox_pause_word(const char *word, bool *paused);

cJSON *fbox_write_payload(const char *tag, const char *text);
/* `tags` holds texts. */
cJSON *fbox_cycle_payload(int seconds, const struct list *tags);
