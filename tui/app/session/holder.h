/* The process that holds a site for its clients. */
#pragma once

#include "tui/app/session/roster.h"
#include "tui/commands/app.h"

/*
 * In a process just forked from its first client, with the site loaded: leaves that client's
 * terminal, and serves it on `first`, and others at the entrance, until the session ends.
 */
int holder_run(struct app *app, const char *name, struct entrance *entrance, int first);
