/* Decides where a run takes place: in a session that there is, in a new one, or alone. */
#pragma once

#include "tui/app/session/roster.h"
#include "tui/commands/command.h"

/*
 * Call it between app_load() and app_start(), with the call, which may be NULL and stays the
 * caller's. False if the run is to go on alone. It also returns in a new session's process, once
 * that has ended.
 */
bool session_route(struct app *app, struct call *call, int *status);

extern const struct command attach_command, session_command;
/* The session that NAME means, else the app's site, else the only one. */
struct contact *session_choose(struct app *app, const struct roster *roster, const char *name,
			       struct error *err);
