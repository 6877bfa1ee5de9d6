/* A site holds the links and devices, and tells its listeners whatever happens to them. */
#pragma once

#include "backend/core/alarm.h"
#include "backend/core/guard.h"
#include "backend/core/link.h"

enum notice_type {
	NOTICE_POINT = 1 << 0,	 /* point, before: a value arrived */
	NOTICE_QUALITY = 1 << 1, /* point: only its quality changed */
	NOTICE_DEVICE = 1 << 2,	 /* device: added or gone, or its health or a listing changed */
	NOTICE_LINK = 1 << 3,	 /* link: added, removed (device->gone), or in a new state */
	NOTICE_FRAME = 1 << 4,	 /* frame, with secrets masked, before its driver has read it */
	NOTICE_EVENT = 1 << 5,	 /* what, text, fields */
	NOTICE_ROW = 1 << 6,	 /* fields */
	NOTICE_ALARM = 1 << 7, /* alarm; what: raised, cleared, acknowledged, shelved, unshelved */
	NOTICE_FINDING = 1 << 8,   /* finding, at each occurrence; frame if one caused it */
	NOTICE_WRITE = 1 << 9,	   /* request: it passed the guard, and is about to write */
	NOTICE_PROGRESS = 1 << 10, /* request */
	NOTICE_OUTCOME = 1 << 11,  /* request: a get, set or action ended; never a rehearsal */
	NOTICE_REWIND = 1 << 12,   /* a replay starts again: drop every history */
	NOTICE_END = 1 << 13,	   /* a replay reached its end */
	NOTICE_ENDING = 1 << 14,   /* fields, text; what: owed, seen, acknowledged. See ending.h */
	NOTICE_TIMELINE = 1 << 15, /* event: see monitor/timeline.h */
};

/* Valid during the call only. device is set wherever one is concerned. */
struct notice {
	enum notice_type type;
	struct device *device;
	struct link *link;
	struct point *point;
	const struct sample *before; /* what a different value replaced; else NULL */
	const struct frame *frame;
	struct request *request;
	const struct alarm *alarm;
	const struct finding *finding;
	const struct timeline_event *event;
	const char *what;
	const char *text;
	const cJSON *fields;
};

/* A [device] section with an id. It applies on whichever broker the device appears. */
struct declaration {
	char *name, *id;
	char *broker;		  /* a name or a URL, as it was written; NULL for any */
	const struct link *named; /* the link that `broker` meant then; it may have gone since */
	struct options options;
};

struct site {
	struct loop *loop;    /* virtual in a replay */
	char *name;	      /* may be NULL */
	char *file;	      /* the real path of its site file; may be NULL */
	uint64_t file_digest; /* of that file's text */
	int64_t loaded;	      /* wall time before any of its files was read */
	int64_t linger;	      /* from the site file; below 0 if that has none */
	cJSON *cover; /* texts for the report, by their keys in the site file; may be NULL */
	struct list links, devices;	 /* in order of arrival */
	struct list declarations, rules; /* struct declaration, struct alarm_rule */
	struct list alarms, findings;
	struct list requests; /* every one in flight */
	struct guard guard;
	bool monitoring;  /* a console or a watch: poll at once, and greet new devices */
	bool simulated;	  /* the demo, or a site file that says so */
	int64_t blackbox; /* the cap in the site file: bytes, -1 for off, or 0 if it gives none */
	bool replaying, replay_ended;
	bool viewing;	 /* what it replays is a session, as it goes on */
	bool quiet;	 /* see quiet.h */
	uint64_t serial; /* counts point updates */
	uint64_t frame_count;
	const struct frame *frame; /* the one being read, or NULL */

	/* Set by the modules that own them, while they run. */
	struct journal *journal;
	cJSON *(*recall)(struct device *device, bool *cut, struct error *err); /* see event.h */
	struct traffic *traffic;
	struct trends *trends;
	struct timeline *timeline;

	/* The core's own. */
	struct list listeners, point_listeners, removed_links, removed_devices, closing_sides;
	struct list endings;
	struct deferrals *deferrals;
	size_t point_count;
	int64_t next_ask;
	bool closing;
};

struct site *site_new(struct loop *loop);
/* Starts every link, and sets `monitoring`. */
void site_start(struct site *site);
/*
 * Cancels whatever must be ended (pulses, jogs), of one client or with NULL of all. Run the loop
 * until site_in_motion() is false.
 */
void site_end_motion(struct site *site, const struct client *client);
bool site_in_motion(const struct site *site, const struct client *client);
/* Outside any task: cancels each request, runs the loop until all have ended, closes the links. */
void site_close(struct site *site);
void site_free(struct site *site);
/* For a replay: every device forgets what it has heard, and alarms and findings go. */
void site_rewind(struct site *site);
/* Only while no rules are running. */
void site_drop_rules(struct site *site);

/* `types` is a mask of notice types. A listener must not wait, and runs in the present
 * surroundings. */
void site_listen(struct site *site, unsigned types,
		 void (*listener)(void *context, const struct notice *notice), void *context);
void site_unlisten(struct site *site, void (*listener)(void *, const struct notice *),
		   void *context);
void site_notify(struct site *site, const struct notice *notice);

/* The site's first link with the scheme, user, host and port of `like`; else NULL. */
struct link *site_link_at(const struct site *site, const struct link *like);
/* Whether the declaration holds on this broker. */
bool declaration_is_on(const struct declaration *declared, const struct link *link);
