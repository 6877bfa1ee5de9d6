/* A device: its points, its listings, and what is going on with it. It lives as long as the site.
 */
#pragma once

#include "backend/core/driver.h"
#include "backend/loop/loop.h"

/* Lets one request at a time talk. A zeroed one is free. */
struct turn {
	struct request *holder;
	struct list waiting;
};

/* A table that a device gave, such as its timers or plans. */
struct listing {
	const char *name;
	cJSON *rows;  /* an array of flat objects, under the rule for keys of request_row() */
	int64_t time; /* loop time of arrival: show its age */
};

struct device {
	struct site *site;
	struct link *link;
	const struct kind *kind;
	char *id;		/* "pump:A/B", or the URL without secrets */
	char *name;		/* NULL unless the user named it */
	struct options options; /* its parent is the link's */
	void *state;		/* the driver's */

	const struct point_def *defs; /* its table of points: the kind's, or its own. May be NULL */
	struct list points;	      /* in order of arrival; skip those of QUALITY_NONE */
	struct list listings;
	struct list requests; /* those in flight */
	struct list alarms;   /* those in site->alarms */
	struct list findings;
	int64_t heard;	/* loop time of its last live frame, or 0 */
	int64_t waited; /* frame.waited of that frame */
	int64_t period; /* how often it reports, or 0 if unknown: see device_set_period() */
	unsigned long frames, malformed;
	unsigned edition; /* the driver counts each change of the kind's `definition` */
	unsigned listed;  /* how many of its points are on the watch list */
	bool pinned;	  /* named or asked for, so it may be polled on a broker */
	bool gone;	  /* it, or its link, was removed */

	/* The core's own. */
	struct turn turn;
	struct map index;
	struct list tables;
	size_t next_point;
	struct timer ageing, polling, answering;
	int64_t stale_after, wanted_until, polled, asked;
	int unanswered, awaited;
	bool ready, greeted, poll_running, reports, silent;
};

enum health {
	HEALTH_WAITING,
	HEALTH_ONLINE,
	HEALTH_SILENT,
	HEALTH_OFFLINE
};

/* The name, else the id. */
const char *device_label(const struct device *device) NEVER_NULL;
/* Waiting: never heard. Silent: its link is up, but it has said nothing for too long. */
enum health device_health(const struct device *device);
const char *health_name(enum health health); /* marked with N_() */
/* Appends the kind's summary while online, else the health, translated. */
void device_summary(struct device *device, struct buffer *out);

/*
 * Finds or creates a device on a broker by a formatted id. NULL if the id is malformed, outside
 * the link's `only`, or past the limits.
 */
struct device *device_open(struct link *link, const char *id, ...) PRINTF(2, 3);
/* The same whatever `only` says, for a device that others cannot do without. */
struct device *device_open_parent(struct link *link, const char *id);
struct device *device_find(struct link *link, const char *id);
/* The core does this for each frame's device. A driver does it for the devices behind that one. */
void device_heard(struct device *device);
void device_set_period(struct device *device, int64_t period);
/* The turn that its requests take: its own, or that of its bus. */
struct turn *device_turn(struct device *device);
/* A pane calls this for each device that it draws; polling goes on for a few seconds after. */
void device_want(struct device *device);
void device_pin(struct device *device);
/* Tells listeners that something other than a point changed. */
void device_touch(struct device *device);

/* The row of device->defs for the name, else the kind's other_points, which may be NULL. */
const struct point_def *device_point(const struct device *device, const char *name);
/* Whether a row of its table, or the kind's other_points, has any of the flags. */
bool device_has_points(const struct device *device, unsigned flags);
/*
 * Gives the device a table of its own, in place of the present one, and moves its points over to
 * it. Requests and forms may hold rows of an earlier table, so each lasts as long as the device,
 * which then calls release(owner).
 */
void device_define_points(struct device *device, const struct point_def *table,
			  void (*release)(void *owner), void *owner);

/* Takes the rows, in place of any earlier ones. name must be a constant. */
void device_set_listing(struct device *device, const char *name, cJSON *rows);
const struct listing *device_listing(const struct device *device, const char *name);

/* Runs each request of the device that waits in request_receive(), and hands it the message. */
void device_deliver(struct device *device, const void *message);
/* The write in flight that concerns the point, or with NULL any write; else NULL. */
const struct request *device_writing(const struct device *device, const char *point);

/* Something that happened. Takes `fields`, which may be NULL; `what` is a fixed word. */
void device_event(struct device *device, const char *what, cJSON *fields, const char *format, ...)
	PRINTF(4, 5);
/* A row that arrives unasked, such as bulk data. Takes it. */
void device_row(struct device *device, cJSON *row);
