/*
 * A client is whoever gives commands: a console, or one shell command. It is the authority that
 * travels with each of its requests. Any number may share a site, and none affects another.
 */
#pragma once

#include "backend/util/buffer.h"
#include "backend/util/list.h"

struct site;

struct question {
	const char *title;   /* the device, or "3 devices" */
	const char *text;    /* a line for each write, with the old and new value; not escaped */
	const char *warning; /* may be NULL */
	const char *word;    /* must be typed; NULL where y is enough */
	/*
	 * Optional. Appends the text as it reads now: the same writes, with the present values.
	 * Without ages it differs only when a value does. Call it each second, to keep them polled.
	 */
	void (*retell)(void *context, struct buffer *out, bool with_ages);
	void *context;
};

/*
 * The front end's way to ask. Each is called in a task and waits there; a wake-up that brings no
 * answer cancels the question. Any may be NULL.
 */
struct asker {
	bool (*confirm)(void *context, const struct question *question);
	/* Returns text for the caller to free, or NULL. `twice` is for a new password. */
	char *(*secret)(void *context, const char *prompt, bool twice);
	void *context;
	/* Returns the index of one of the texts, or -1. */
	int (*choose)(void *context, const char *question, const struct list *choices);
};

struct client {
	struct site *site;
	char *user;	     /* its name in the journal */
	bool read_only, yes; /* the flags */
	bool locked;	     /* :lock */
	bool suspended;	     /* its process is stopped, so nothing is written for it */
	int64_t armed_until; /* loop time */
	struct asker asker;

	/* The core's own. */
	struct list askers; /* the tasks that wait for an answer from it */
	unsigned holders;
	bool gone;
};

/* It stays until client_leave(), which must come before site_free(). */
struct client *client_join(struct site *site, const char *user, struct asker asker);
/*
 * Cancels its requests but for stops, declines its questions, and ends its arming and --yes. The
 * asker is not called again. A request that has a pulse or a jog to end goes on to end it, and
 * keeps the client's memory for as long; so may anyone else, by client_hold().
 */
void client_leave(struct client *client);
/* Both take NULL. */
struct client *client_hold(struct client *client);
void client_release(struct client *client);

/* ms left of :arm, or 0. */
int64_t client_armed(const struct client *client);
/* From a task, as in struct asker. A client that cannot be asked, or leaves, declines. */
bool client_confirm(struct client *client, const struct question *question);
char *client_secret(struct client *client, const char *prompt, bool twice);
int client_choose(struct client *client, const char *question, const struct list *choices);
/* Whether someone is there to choose: not in a script, and not under --yes. */
bool client_can_choose(const struct client *client);

/* The name of the user of the present surroundings, for the caller to free. */
char *client_local_user(void);
