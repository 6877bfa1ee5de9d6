/* What the files of the holding process share. */
#pragma once

#include "backend/core/quiet.h"
#include "backend/store/capture.h"
#include "tui/app/session/roster.h"
#include "tui/app/session/wire.h"
#include "tui/app/session/wish.h"

/* One connection. It is freed between two turns of the loop, once it has ended and has no task. */
struct visitor {
	struct wire wire;
	const struct role_def *role; /* NULL until it has made a request */
	cJSON *request;
	struct surroundings *surroundings;
	struct task *task;
	void *state;	   /* its role's */
	int width, height; /* of its terminal */
	bool dismissed;
};

/* What a visitor came for. All but `begin` are optional. */
struct role_def {
	const char *wish;
	void (*begin)(struct visitor *visitor);
	void (*heard)(struct visitor *visitor, const struct wire_message *message);
	void (*drained)(struct visitor *visitor);
	/* Its client has gone, or the site is about to. It may be called again. */
	void (*cancel)(struct visitor *visitor);
};

extern const struct role_def seat_role, guest_role, feed_role;

struct holder {
	struct app *app; /* NULL in any other process */
	char *name, *key;
	int64_t since, loaded; /* wall time */
	struct list visitors;
	bool kept;	  /* until `session stop` */
	bool keeper_mute; /* it was kept by a client with --read-only */
	bool ending, reloading;
	bool file_changed;
	int64_t deserted;	   /* when it lost its terminal, or 0 */
	struct surroundings *home; /* those of its first client */
};

/* holder.c */
extern struct holder holder;
/* Tells the client its exit status and a last word, which may be NULL. */
void visitor_dismiss(struct visitor *visitor, int status, const char *format, ...) PRINTF(3, 4);
size_t holder_count(const struct role_def *role);
void holder_keep(bool read_only);
/* The console has lost its terminal. Returns for how long the session will wait, or FOREVER. */
int64_t holder_desert(void);

/* seat.c: the console's terminal. */
/* The visitor at the console, or NULL. */
struct visitor *seat_occupant(void);
/* Whether one is there, or about to be. */
bool seat_taken(void);
/* Between two turns of the loop. */
void seat_settle(void);
bool seat_may_quit(void);
/* Around a reload, which closes the console and opens another. */
void seat_stand_up(void);
void seat_sit_again(void);

/* away.c */
void away_begin(void);
/* Tells what happened since, if the console has been left at all. */
void away_report(void);

/* reload.c */
void reload_watch(void);
void reload_unwatch(void);
/* Asks, if the site's files have changed or `outdated` says so. */
void reload_offer(bool outdated);
