/* A point is one named value of a device, with its quality and its age. The core ages it. */
#pragma once

#include "backend/core/value.h"

struct device;

enum quality {
	QUALITY_NONE, /* never received: such a point is shown nowhere */
	QUALITY_GOOD,
	QUALITY_STALE,
	QUALITY_RETAINED, /* kept by the broker, and of unknown age */
	QUALITY_BAD,
	QUALITY_OFFLINE,
};

enum point_flag {
	POINT_WRITABLE = 1 << 0,
	POINT_DISRUPTIVE = 1 << 1, /* writing it needs a typed confirmation */
	POINT_ON_CHANGE = 1 << 2,  /* sent only when it changes, so as fresh as its device */
	POINT_SETTING = 1 << 3,	   /* in snapshots, and restored if writable */
	POINT_ADDRESS = 1 << 4,	   /* a setting that is an address or an identity */
	POINT_VERSION = 1 << 5, /* a model or version: in snapshots and reports, never restored */
	POINT_OUTPUT = 1 << 6,	/* an output, override or pause: listed on quit if left changed */
	POINT_EXTRA = 1 << 7,	/* neither a live value nor a setting: read only when asked for */
};
/* Points with any of these flags are no live values, and are as fresh as their device. */
#define POINT_NOT_LIVE (POINT_SETTING | POINT_VERSION | POINT_EXTRA)

/* A table of them ends with a NULL name. */
struct point_def {
	const char *name;  /* # stands for a number, as in "out.#" */
	const char *label; /* N_() */
	const char *unit;
	struct spec spec; /* what `set` takes */
	unsigned flags;
	int first, last;     /* the range of #; any number where both are 0 */
	const char *group;   /* the assignments of one `set` that share a group form one request */
	const char *warning; /* N_(), shown when a write is confirmed */
	double divisor;	     /* this and `code` are the driver's own */
	int code;
};

struct point {
	struct device *device;
	const struct point_def *def;
	const char *name;
	struct value value; /* with any secret masked: see point_actual() */
	enum quality quality : 8;
	unsigned watch : 24;	 /* rule.c's own; 0 until the rules have seen it */
	bool changed;		 /* the last update brought a different value, or the first */
	unsigned tally : 24;	 /* the black box's own: see store/summary.h */
	int64_t time;		 /* loop time at which the sample was taken */
	int64_t device_time;	 /* wall time by the device's clock, or 0 */
	uint64_t serial;	 /* site->serial when it was last received */
	struct series *series;	 /* its history; owned by the trend store */
	struct point_note *note; /* NULL for most: see point_label() and point_unit() */
};

struct sample {
	struct value value;
	enum quality quality; /* QUALITY_NONE means good, or retained if the present frame is */
	int64_t device_time;
	int64_t age; /* how old it already is, in ms */
};

/* NULL if the device has never sent it. A point lives as long as the site. */
struct point *point_find(struct device *device, const char *name);
/* The same, but only while its quality is good. */
struct point *point_good(struct device *device, const char *name);
/* Finds or creates it. NULL, with a finding, past the limits. Storing into NULL does nothing. */
struct point *point_open(struct device *device, const char *name);
/* Copies the sample in and tells the listeners. A retained sample never replaces a live one. */
void point_store(struct point *point, const struct sample *sample);
/* Opens a point by a formatted name, and stores a good value. */
void point_update(struct device *device, struct value value, const char *name, ...) PRINTF(3, 4);
/* Changes the quality and keeps the value and its age. */
void point_degrade(struct point *point, enum quality quality);
/* Sets the label and unit that the device itself gives. Either may be NULL. */
void point_annotate(struct point *point, const char *label, const char *unit);

/* The value as the device gave it, secrets included: to compare, and never to show or store. */
const struct value *point_actual(const struct point *point);
bool point_is_masked(const struct point *point);

const char *point_label(const struct point *point) NEVER_NULL; /* translated; else the name */
const char *point_unit(const struct point *point) NEVER_NULL;  /* "" for none */
int64_t point_age(const struct point *point);
const char *quality_name(enum quality quality); /* as in JSON; marked with N_() */
/* Whether the name fits the row, and which number stands for its #. number may be NULL. */
bool point_def_matches(const struct point_def *def, const char *name, int *number);
