/*
 * What an observer has learnt of a device, beyond its points, listings, alarms and findings. It
 * goes into the state with which a capture begins, so that a replay can start in the middle.
 *
 * One function both saves and restores: each call below writes its field, or reads it. A key that
 * is missing or out of range leaves the field as init() set it, since the file may be anybody's.
 * Keys are part of the capture format, and what only a conversation needs is left out.
 */
#pragma once

#include "backend/core/site.h"

struct memo {
	struct device *device;
	cJSON *json;
	bool restoring; /* the device has its points, listings and alarms by then */
};

/* Register one with REGISTER(memories, name). */
struct memory {
	const char *kind; /* its name; NULL for every device */
	void (*keep)(struct memo *memo);
};

/* For a field of any whole type, an enumeration included. */
#define MEMO_NUMBER(memo, key, field, least, most) \
	((field) = (__typeof__(field))memo_number(memo, key, (int64_t)(field), least, most))
/* No count, wall time or span of ms is further from 0. */
#define MEMO_MOST (INT64_C(1) << 50)

int64_t memo_number(struct memo *memo, const char *key, int64_t number, int64_t least,
		    int64_t most);
void memo_flag(struct memo *memo, const char *key, bool *flag);
void memo_real(struct memo *memo, const char *key, double *number);
/* A loop time, past or to come, or 0 for none. */
void memo_time(struct memo *memo, const char *key, int64_t *time);
/* A number that is kept whole in all its 64 bits. */
void memo_hash(struct memo *memo, const char *key, uint64_t *hash);
void memo_text(struct memo *memo, const char *key, char *text, size_t size);
/* A text that the field owns. Restoring never leaves it NULL. */
void memo_string(struct memo *memo, const char *key, char **text);
void memo_bytes(struct memo *memo, const char *key, uint8_t *bytes, size_t size);
/* An object that the field owns, or NULL. */
void memo_object(struct memo *memo, const char *key, cJSON **object);
/* Restoring starts a timer that was running, with the time that it had left. */
void memo_timer(struct memo *memo, const char *key, struct timer *timer, void (*fire)(void *),
		void *context);

/*
 * A list of items of `size` bytes. Restoring adds at most `most` zeroed ones, and frees each for
 * which `keep` returns false.
 */
void memo_list(struct memo *memo, const char *key, struct list *list, size_t size, size_t most,
	       bool (*keep)(struct memo *memo, void *item));
/* For any other shape: a new array to fill while saving, else the one that was saved, or NULL. */
cJSON *memo_array(struct memo *memo, const char *key);

/* Runs every memory that concerns the device. */
void memo_keep(struct memo *memo);
