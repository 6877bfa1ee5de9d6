/*
 * The thin client. It keeps the terminal and standard input to itself, and relays them, so that job
 * control works as for any program, and a frozen line holds up nobody else.
 */
#pragma once

#include "tui/commands/app.h"

/* In place of a status. */
enum {
	THIN_VIEW = -1,	 /* the user would rather view */
	THIN_AGAIN = -2, /* the session was closing, and did nothing */
};

/* A session to talk to. */
struct thin_peer {
	int fd; /* it is taken */
	const char *name;
	int child; /* its pid, if this process began it; else 0 */
};

/* Sends the request, which it takes, and serves the session until that sends an exit status. */
int thin_run(struct app *app, const struct thin_peer *peer, cJSON *request);
