/*
 * A link keeps one connection up: it reconnects with back-off, cuts byte streams into frames and
 * hands them to drivers and listeners. A transport does the I/O. A link lives as long as the site.
 */
#pragma once

#include "backend/core/backlog.h"
#include "backend/core/device.h"
#include "backend/core/hearing.h"

enum link_state {
	LINK_IDLE,
	LINK_CONNECTING,
	LINK_LOGIN,
	LINK_UP,
	LINK_DOWN
};

/* The steps of a connection, in order. Serial ports have STEP_CONNECT and STEP_ANSWER. */
enum link_step {
	STEP_LOOKUP,
	STEP_CONNECT,
	STEP_TLS,
	STEP_LOGIN,
	STEP_SUBSCRIBE,
	STEP_ANSWER
};

/* Register one with REGISTER(transports, name). No function may block. */
struct transport {
	const char *name;
	/* Begins one attempt, which ends in link_opened() or link_failed(), perhaps at once. */
	void (*open)(struct link *link);
	/*
	 * Ends the attempt or the connection, and frees link->io. Unless orderly, unsent bytes are
	 * discarded. Never called from within one of the transport's own callbacks.
	 */
	void (*close)(struct link *link, bool orderly);
	/* Writes once, and on MQTT at QoS 0 and not retained. False if nothing can have left. */
	bool (*send)(struct link *link, const char *topic, const void *data, size_t length);
	/* On a broker: link_filters() has changed while the connection is up. */
	void (*subscribe)(struct link *link);
};

struct link {
	struct site *site;
	const struct scheme *scheme;
	const struct transport *transport;
	const struct driver *driver; /* NULL on a broker */
	struct device *device;	     /* its one device, or the broker or bus itself */
	char *name;		     /* NULL unless the user named it */
	char *url;		     /* without password or options */
	char *host;		     /* or the path of a serial port */
	char *user;		     /* from the URL: see link_user() */
	char *password;		     /* from the URL, or typed: see link_password() */
	char *key_password;	     /* typed, for an encrypted key */
	int port;
	struct options options;
	struct list extra_filters; /* texts, from link_subscribe() */
	struct hearing hearing;

	enum link_state state;
	enum link_step step; /* the step under way, or the one that failed */
	char reason[512];    /* why it is down, and the likely mend */
	bool refused;	     /* the peer said no, as to a login */
	bool halted;	     /* no more attempts until link_start() */
	bool asking;	     /* it waits for the user to type key_password */
	int64_t since;	     /* loop time of the last change of state */
	unsigned generation; /* counts connections */
	void *io;	     /* the transport's */

	/* A side link is a second connection to a broker. It is in no list, subscribes to nothing,
	 * has a client id of its own and the shortest keepalive, and is not reconnected. */
	struct link *main;
	char *will_topic, *will_payload;

	/* The core's own. */
	struct map devices;
	struct list only;
	struct buffer input;
	struct backlog backlog;
	struct timer retry, quiet, closing;
	int failures, short_lives;
	bool attached, was_up;
};

/* Closes it in order, and takes it and its devices out of the site. */
void link_remove(struct link *link);
/* Connects now, unless it is connected or connecting. Does nothing in a replay. */
void link_start(struct link *link);
/* Closes in order, and stays idle. Not for use within a frame's dispatch. */
void link_stop(struct link *link);
/* Starts a side link, whose last will is the given message. Closing it in order drops the will. */
struct link *link_side_open(struct link *main, const char *will_topic, const char *will_payload);
void link_side_close(struct link *side, bool orderly);

const char *link_label(const struct link *link) NEVER_NULL;
bool link_is_broker(const struct link *link);
bool link_is_serial(const struct link *link);
/* A broker or a bus: link->device stands for the link, and is not in site->devices. */
bool link_is_shared(const struct link *link);
const char *link_state_name(enum link_state state); /* marked with N_() */
const char *link_step_name(enum link_step step);    /* marked with N_() */
/* The option username, or else the URL's user; NULL if there is neither. */
const char *link_user(const struct link *link);
/* From the URL, password_env or password_file, for the caller to free; NULL if none is set. False
 * if the variable or the file is missing. */
bool link_password(const struct link *link, char **password, struct error *err);
/* Adds every filter to subscribe to, none refused or covered by another, as texts that the caller
 * frees. */
void link_filters(struct link *link, struct list *filters);
bool link_subscribe(struct link *link, const char *filter, struct error *err);

/*
 * Sends a frame, and shows it to the driver and the listeners. False if the link is not connected,
 * or is a broker and the console is passive. Conversations use request_ask() and request_write().
 */
bool link_send(struct link *link, const char *topic, const void *data, size_t length);

/* For transports. Set link->step as the attempt goes on. */
void link_opened(struct link *link);
/* Also for a driver that gives up on a connection. The transport is closed on the next turn. */
void link_failed(struct link *link, enum link_step step, const char *format, ...) PRINTF(3, 4);
void link_bytes(struct link *link, const void *data, size_t length);
/* One whole frame. data must be followed by a NUL, or be NULL for an empty one. */
void link_message(struct link *link, const char *topic, const void *data, size_t length,
		  bool retained);

/* For replays, `decode` and tests. A frame needs link and data, and may set outgoing, retained,
 * topic, oversize and waited. */
void link_inject(struct frame *frame);
void link_set_state(struct link *link, enum link_state state, const char *reason);
/* Explains a frame through its driver, or as text, hex or empty if it has none. */
void frame_describe(const struct frame *frame, struct meaning *meaning);

REGISTRY(transports, struct transport);
