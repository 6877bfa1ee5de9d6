/* A site holds the links and devices, and tells its listeners whatever happens to them. */
#pragma once

#include "backend/core/alarm.h"
#include "backend/core/guard.h"
#include "backend/core/link.h"

enum notice_type {
	NOTICE_POINT = 1 << 0,	 /* point: a value arrived */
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
};

/* Valid during the call only. device is set wherever one is concerned. */
struct notice {
	enum notice_type type;
	struct device *device;
	struct link *link;
	struct point *point;
	const struct frame *frame;
	struct request *request;
	const struct alarm *alarm;
	const struct finding *finding;
	const char *what;
	const char *text;
	const cJSON *fields;
};

/* A [device] section with an id. It applies on whichever broker the device appears. */
struct declaration {
	char *name, *id;
	char *broker; /* NULL for any */
	struct options options;
};

struct site {
	struct loop *loop;		 /* virtual in a replay */
	char *name;			 /* may be NULL */
	struct list links, devices;	 /* in order of arrival */
	struct list declarations, rules; /* struct declaration, struct alarm_rule */
	struct list alarms, findings;
	struct list requests; /* every one in flight */
	struct guard guard;
	bool monitoring; /* a console or a watch: poll at once, and greet new devices */
	bool simulated;	 /* the demo, or a site file that says so */
	bool replaying, replay_ended;
	uint64_t serial; /* counts point updates */
	uint64_t frame_count;
	const struct frame *frame; /* the one being read, or NULL */

	/* Set by the modules that own them, while they run. */
	struct journal *journal;
	struct traffic *traffic;
	struct trends *trends;

	/* The core's own. */
	struct list listeners, point_listeners, removed_links, removed_devices, closing_sides;
	size_t point_count;
	int64_t next_ask;
	bool closing;
};

struct site *site_new(struct loop *loop);
/* Starts every link, and sets `monitoring`. */
void site_start(struct site *site);
/* Cancels whatever must be ended (pulses, jogs). Run the loop until site_in_motion() is false. */
void site_end_motion(struct site *site);
bool site_in_motion(const struct site *site);
/* Outside any task: cancels each request, runs the loop until all have ended, closes the links. */
void site_close(struct site *site);
void site_free(struct site *site);
/* For a replay: every device forgets what it has heard, and alarms and findings go. */
void site_rewind(struct site *site);

/* `types` is a mask of notice types. A listener must not wait. */
void site_listen(struct site *site, unsigned types,
		 void (*listener)(void *context, const struct notice *notice), void *context);
void site_unlisten(struct site *site, void (*listener)(void *, const struct notice *),
		   void *context);
void site_notify(struct site *site, const struct notice *notice);

enum select_flag {
	SELECT_WRITE = 1 << 0, /* refuse an id that several brokers could serve */
	SELECT_NAMED = 1 << 1, /* a pattern takes only the devices that have a name */
};

/*
 * Adds the devices that a word means: a name, a URL (whose link is added if new), an id, ID@BROKER
 * or a pattern. Only a pattern may select none.
 */
bool site_select(struct site *site, const char *word, unsigned flags, struct list *devices,
		 struct error *err);
/* Whether the word has the form of a pattern, a URL or an id, or is a name in use. */
bool site_knows(struct site *site, const char *word);
bool site_is_pattern(const char *word);
/* Whether the word means this device. Adds nothing to the site. */
bool device_matches(const struct device *device, const char *word);
struct link *site_find_link(struct site *site, const char *name_or_url);
/* Names a device on a broker. id may end in @BROKER. Call site_settle() after the last one. */
struct declaration *site_declare(struct site *site, const char *name, const char *id,
				 struct error *err);
/* Creates the declared devices whose broker is beyond doubt. */
void site_settle(struct site *site);
/* Adds a link from "[NAME=]URL". */
struct link *site_connect(struct site *site, const char *word, struct error *err);

/* Site files. `file` is a path, or a name under the user's sites folder. */
bool site_load(struct site *site, const char *file, struct error *err);
/* Where such a file is, for the caller to free. */
char *site_path(const char *file);
bool site_load_text(struct site *site, const char *path, const char *text, struct error *err);
/* Never writes a password. *path is where it went, for the caller to free. */
bool site_save(const struct site *site, const char *file, char **path, struct error *err);
