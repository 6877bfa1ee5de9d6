/* A console of its own that replays a session's frames as they come, and so has no link to write
 * to. */
#pragma once

#include "tui/app/session/roster.h"
#include "tui/commands/app.h"

/* Replaces the app's site, and returns the exit status. */
int view_run(struct app *app, struct contact *contact);
