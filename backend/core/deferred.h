/*
 * Settings that a device has stored, and will run on only after its next restart. A driver notes
 * them, and the journal carries them from one run to the next. Such a value counts as the device's
 * own wherever settings are compared or saved.
 */
#pragma once

#include "backend/core/site.h"

/* Which of its two values the device gives when it is asked. */
enum deferral {
	READS_RUNNING,
	READS_STORED
};

struct deferred {
	char *key;
	cJSON *stored;	/* null after a write that may or may not have arrived */
	cJSON *running; /* null if it was never read */
	enum deferral reads;
	int64_t time; /* wall time of the last change */
	bool over;
};

/* What waits for that point, or NULL. */
const struct deferred *deferred_find(const struct device *device, const char *point);
/* What the setting will be after a restart: the value that waits, if known, else the point's. */
struct value deferred_value(const struct point *point);
/* Appends "NAME=VALUE" for each one that waits among the device's points, and counts them. */
size_t deferred_list(struct buffer *out, const struct device *device);
/* Appends one of its two values, or "?". */
void deferred_format(struct buffer *out, const cJSON *value);
/*
 * From a task, before anything is decided by them: takes up what earlier runs and other consoles
 * have noted, for one device or with NULL for all, and reviews it.
 */
void deferred_recall(struct site *site, struct device *device);

/* For drivers. The device has stored this, or none if unknown. The point still has its old value.
 */
void deferred_note(const struct point *point, struct value stored, enum deferral reads);
/* After settings were read: drops those that the device shows to be waiting no longer. */
void deferred_review(struct device *device);
void deferred_restarted(struct device *device);
/* Adds a row of point, running, stored and since for each, and ends the request as answered. */
void deferred_answer(struct request *request);

/* For the journal, which sets the two functions while it is open. */
struct deferrals {
	void (*keep)(const struct device *device, const cJSON *fields);
	void (*recall)(struct site *site, const struct device *device);
	struct list all;
	struct map index;
};

struct deferrals *deferrals_of(struct site *site) NEVER_NULL;
/* Takes up the fields that keep() got, unless newer ones are known. NULL if nothing waits. */
const struct deferred *deferred_inherit(struct site *site, const cJSON *fields);
void deferrals_forget(struct site *site);
