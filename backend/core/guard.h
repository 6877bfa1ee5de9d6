/* The guard that every write passes. docs/safety.md states its rules. */
#pragma once

#include "backend/core/request.h"

/* What a write will do. Every member is optional. */
struct change {
	const char *point;  /* what it concerns, so that its row can show the write in flight */
	const char *before; /* for a `set`, these two default to the points' and the new values */
	const char *after;
	/* The points that `before` tells of, with spaces between, if it is not just `point`. An
	 * open question shows their values in its place as soon as one changes. */
	const char *shows;
	const char *warning;  /* translated; added to the table's */
	const char *recovery; /* translated; what to do if the console dies half-way */
	bool relative;	 /* `after` depends on `before`, as in a toggle, so a batch holds it to what
			    was shown */
	bool disruptive; /* raises the table's risk, for these arguments */
};

/* The site's part in it. What a client may do is in struct client. */
struct guard {
	bool passive;	     /* nothing is written, and nothing at all is published on MQTT */
	struct list clients; /* those present, oldest first */
	/* Called in the request's task before its first write. It may wait, but not for a stop. */
	void (*record)(void *context, struct request *request);
	void *record_context;

	/* Of place.c and read_only.c. */
	struct list places, waived;
	char *reason;
};

/*
 * Asks the user, records the write, and allows request_write(). If it returns false, the
 * conversation just returns. The device's other requests go on while the user thinks.
 */
bool guard_pass(struct request *request, const struct change *change);
/*
 * Asks the user for a secret, which the caller frees; NULL if there is none. No request on the
 * link runs out of time meanwhile. A login asks a client that waits for the link, else the oldest.
 */
char *guard_secret(struct request *request, const char *prompt, bool twice);
/* The same from a task of the link's own, of whichever client is there. */
char *guard_link_secret(struct link *link, const char *prompt);
/*
 * Why the client may write nothing to the device now, translated; NULL if it may. With no client
 * it is about what the site sends by itself, which goes only while some client present may write.
 */
const char *guard_forbids(const struct client *client, const struct device *device);

/* Several writes as one job. */
struct batch {
	struct client *client; /* becomes that of each request */
	struct list requests;  /* the caller makes and frees them */
	int64_t timeout;       /* for each device's writes together; 0 keeps the requests' own */
	void (*ended)(void *context, struct request *request); /* optional; for each outcome */
	void *context;
	struct list rehearsals;
	struct request *current;
	bool cancelled;
};

/*
 * From a task: checks every write against its device before the first is sent, asks once, and runs
 * them in order up to the first failure, whose outcome it returns; else the last one's.
 */
enum outcome batch_run(struct batch *batch);
void batch_cancel(struct batch *batch);
