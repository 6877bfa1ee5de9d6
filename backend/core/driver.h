/*
 * What a protocol gives the core: tables, and a few functions. Register one with
 * REGISTER(drivers, name).
 *
 * A driver has two halves. The observer (claim, receive, describe) learns everything from frames,
 * ours and other clients' included, and never depends on a request being open. So a replay and
 * `decode` run it unchanged. The conversations (get, set, poll, actions) run in tasks, send
 * frames, and wait for what the observer hands them: see request.h.
 */
#pragma once

#include "backend/core/frame.h"
#include "backend/core/option.h"
#include "backend/core/point.h"

struct discovery;
struct memo;
struct request;

enum risk {
	RISK_QUERY,	 /* changes nothing */
	RISK_STOP,	 /* ends a motion: asks nothing, passes :lock, and waits for no turn */
	RISK_CONTROL,	 /* confirmed, unless armed */
	RISK_DISRUPTIVE, /* needs a typed word, armed or not */
};

enum {
	ACTION_ARGS = 10
};

struct arg_def {
	const char *name;
	struct spec spec;
	bool optional;
	bool repeats;	     /* takes all the remaining words */
	bool keyed;	     /* written NAME=VALUE, in any order, after the others */
	const char *listing; /* the device's listing that offers choices, by its first column */
};

enum action_flag {
	ACTION_NO_TURN = 1 << 0,  /* runs beside the device's other requests */
	ACTION_MUST_END = 1 << 1, /* starts something that it ends on every way out */
	ACTION_HIDDEN = 1 << 2,	  /* for a pane's own use: in no menu, and not for `do` */
	ACTION_LOCAL = 1 << 3,	  /* a query that sends nothing, so it needs no link */
	ACTION_UNDOABLE =
		1 << 4, /* moves only outputs, which a checkout reads first and puts back */
	ACTION_SETS_MODE =
		1 << 5, /* switches a mode that the device never reports: listed on quit */
};

/* A table of them ends with a NULL name. */
struct action_def {
	const char *name;
	const char *help;    /* N_() */
	const char *warning; /* N_(), shown when it is confirmed */
	struct arg_def args[ACTION_ARGS];
	enum risk risk;
	unsigned flags;
	int64_t timeout; /* ms, if the default of 10 s is too short */
	int code;	 /* the driver's own */
	/* Optional: refuses what the specs cannot, before any link is opened. */
	bool (*check)(struct request *request, struct error *err);
	void (*run)(struct request *request);
};

/*
 * How to put back a point that only actions move. It counts as an output, and the first row that
 * fits is used. A writable point needs none. A table of them ends with a NULL point.
 */
struct undoing {
	const char *point;
	const char *found, *now;       /* its words, between | signs; NULL for any */
	const char *action, *argument; /* the argument may be NULL */
};

enum event_use {
	EVENT_JOURNALLED = 1, /* each occurrence is journalled, under its name */
	/*
	 * An entry of the device's own log, which it may send again. It is journalled unless an
	 * earlier one has the same fields; a field "key", if there is one, is compared instead.
	 */
	EVENT_RECORD,
	EVENT_LOGIN_ADVICE, /* `doctor` shows it beside the login */
};

/* An event that is more than a message on the screen. A table of them ends with a NULL name. */
struct event_def {
	const char *name; /* device_event()'s `what` */
	enum event_use use;
};

/* A box of the Site pane. Kinds that point to the same one share it. */
struct tile_def {
	const char *title; /* N_() */
	int rank;	   /* lower ones come first; those without one follow */
	/* What stands beside a device's state. A name that ends in ".#" is drawn as lamps. */
	const char *points[2];
	bool lists_other_points; /* its rows are not devices, but the points that they name */
};

/* A sort of device. Any function may be NULL. */
struct kind {
	const char *name;    /* on a broker, also the prefix of its ids */
	const char *label;   /* N_() */
	const char *id_form; /* on a broker only: "pump:PRODUCT/DEVICE"; ids need as many parts */
	/*
	 * Its ids hold a whole topic, of any number of levels. No frame makes such a device: it
	 * exists once a user has asked for it.
	 */
	bool on_demand;
	const struct point_def *points;
	const struct point_def *other_points; /* one row for names that the table lacks, if any */
	/* The row for a name that spells out its own address and type; NULL if it is no such name.
	 */
	const struct point_def *(*spelt_point)(const char *name);
	const struct action_def *actions;
	const struct undoing *undoings;
	const struct event_def *events;
	const struct tile_def *tile; /* without one, it is among the other devices */
	/* Listings that come once, and that later frames cannot be read without. Ends with NULL. */
	const char *const *inventories;
	const char *silence_hint; /* N_(): the likely reasons when it does not answer */
	int64_t poll_period;	  /* ms; the option `poll` overrides it */

	/*
	 * For devices that share a link (see bus.h): the option that tells them apart, and the kind
	 * of the bus itself, which has the link's state, `login` and `leave`.
	 */
	const char *bus_option;
	const struct kind *bus;
	/*
	 * Reads the files that the options name, before a device with a URL joins the site, and
	 * calls device_define_points(). It may wait, and the device does not join if it fails.
	 */
	bool (*load)(struct device *device, struct error *err);
	/*
	 * Saves or restores, as memo.h says, what its frames are read by and no frame tells, such
	 * as a map. A capture holds it afresh whenever device->edition has grown. A replay runs no
	 * `load`.
	 */
	void (*definition)(struct memo *memo);

	size_t state_size;		     /* device->state is zeroed memory of this size */
	void (*init)(struct device *device); /* its options are known by then */
	void (*release)(struct device *device);
	/* Whether an `only` pattern admits the id through the device that it is behind. */
	bool (*is_behind)(struct link *link, const char *id, const char *pattern);
	/* The link went down: forget whatever was half-way. */
	void (*lost)(struct device *device);
	/* Just before an orderly close of a link that is up; may call link_send(). */
	void (*leave)(struct device *device);
	/* Appends a word or two for lists, such as "running". Called only while it is online. */
	void (*summary)(struct device *device, struct buffer *out);

	/* Runs once connected; the link is up when it ends well. `refused` is not retried. */
	void (*login)(struct request *request);
	/* Runs once for each new device on a broker, unless the console is passive. */
	void (*greet)(struct request *request);
	/* Runs every period: always on a link of its own, on a broker only while it is wanted. */
	void (*poll)(struct request *request);
	/* Reads the points that request->args name, or with none whatever request->scope says. */
	void (*get)(struct request *request);
	bool (*check_set)(struct request *request, struct error *err); /* as an action's check */
	/* Writes request->args: one assignment, or several of one group. */
	void (*set)(struct request *request);
};

/* A URL scheme. A table of them ends with a NULL name. */
struct scheme {
	const char *name;
	const char *transport; /* "tcp", "http", "serial" or "mqtt" */
	int port;	       /* the default, or 0 if the URL must give one */
	const struct kind *kind;
	const char *example; /* "relay://HOST[:2000]" */
};

/* What a frame means, for the Traffic pane and `decode`. */
struct meaning {
	struct buffer text; /* one line */
	cJSON *fields;	    /* an object to add members to, or NULL when only the line is wanted */
};

struct driver {
	const char *name;
	const struct kind *const *kinds; /* ends with NULL */
	const struct scheme *schemes;	 /* for devices with a link of their own */
	const struct option_def *options;
	const struct discovery *discoveries; /* how `scan` finds its devices: see link/search.h */
	/* Its line on the screen of a console that has nothing connected. */
	struct {
		const char *url;
		const char *text; /* N_() */
	} welcome;

	/*
	 * On a broker: adds the topic filters (texts that the caller frees) for the devices whose
	 * ids fit the glob pattern, which is "*" without `only`. It may add wider ones than needed.
	 * After a filter that covers commands too, it adds those within it that devices publish on:
	 * they are used if the broker refuses the first.
	 */
	void (*topics)(struct link *link, const char *pattern, struct list *filters);
	/* Its answers name no request, so only hearing other clients' commands tells them apart. */
	bool anonymous_answers;
	/*
	 * On a byte stream: the length of the first frame or run of junk, or 0 to wait for more.
	 * `quiet` says that nothing has come for quiet_time. Past LIMIT_PAYLOAD the core cuts.
	 */
	size_t (*split)(struct link *link, const uint8_t *data, size_t length, bool quiet);
	int64_t quiet_time;
	/*
	 * Guesses from the bytes alone whether a client sent them. With this, `decode` takes the
	 * driver's name, and then hex if it is `binary`. On a broker the topic tells.
	 */
	bool (*is_request)(const uint8_t *data, size_t length);
	bool binary;

	/*
	 * Says whether the frame is this driver's, and sets its device, role and code. If it holds
	 * a secret, appends a masked copy to `masked`, which is all that listeners ever see.
	 * Changes no point. On a link of its own, frame->device is already set.
	 */
	bool (*claim)(struct frame *frame, struct buffer *masked);
	/*
	 * Optional, in the task of a raw `publish` that the driver claims: asks read_only_allows()
	 * for each device that the message reaches besides the one that claim() names. It may wait.
	 */
	bool (*allows)(struct request *request, const char *topic, const char *payload);
	/* Updates points, listings, alarms and findings, and calls device_deliver() last. */
	void (*receive)(const struct frame *frame);
	/*
	 * For a driver that takes any topic: reads, as receive() does, a message that another has
	 * claimed. Such a driver is the last that is asked to claim.
	 */
	void (*overhear)(const struct frame *frame);
	/*
	 * Optional: whether a message that nobody claims would be this driver's under another
	 * prefix. If so, appends a sentence that names the mend.
	 */
	bool (*resembles)(const char *topic, const char *payload, struct buffer *mend);
	/* Explains a claimed frame, perhaps masked and long after, and changes nothing. */
	void (*describe)(const struct frame *frame, struct meaning *meaning);
};

REGISTRY(drivers, struct driver);

/* The broker itself is a device, in no list, whose one action is `publish TOPIC PAYLOAD`. */
extern const struct kind broker_kind;

const struct driver *driver_of(const struct kind *kind);
const struct kind *kind_find(const char *name);
/* The row for a name that no table has: spelt_point()'s, else other_points, which may be NULL. */
const struct point_def *kind_other_point(const struct kind *kind, const char *name);
/* The table's row for the name, else that. */
const struct point_def *kind_point(const struct kind *kind, const char *name);
const struct action_def *kind_action(const struct kind *kind, const char *name);
/* Appends "pulse OUTPUT SECONDS". */
void action_usage(struct buffer *out, const struct action_def *action);
