/*
 * Whether a session holds what a client means. Each side describes its site, and the client
 * compares the two. Passwords appear in a description only as part of a digest.
 */
#pragma once

#include "tui/commands/command.h"

/* Adds the description to an object. */
void likeness_describe(const struct app *app, cJSON *into);
/* The same for every console that was opened with this site file, or these links. To free. */
char *likeness_key(const struct app *app) NEVER_NULL;
/* What a session on this site is called, unless the user names it. To free. */
char *likeness_name(const struct site *site) NEVER_NULL;

/* Whether a console, or `session start`, means the session of that greeting. */
bool likeness_opens(const struct app *app, const cJSON *greeting);
/* Whether a file that the site's options name, such as a register map, is newer than the session.
 */
bool likeness_outdates(const struct site *site, const cJSON *greeting);

/* That, or the site file has other contents. */
bool likeness_is_old(const struct app *app, const cJSON *greeting);

/* Adds the devices that a shell command names by URL to its site. Call it before likeness_serves().
 */
void likeness_gather(const struct call *call);
/*
 * Whether the session can run the command with the result that it would have alone. If so, it adds
 * to the request what the session needs for that, and may reword the call's arguments.
 */
bool likeness_serves(struct call *call, const cJSON *greeting, cJSON *request);
/* What stands for a device, or a link's own, in a request's "links" and "labels". To free. */
char *likeness_id(const struct device *device) NEVER_NULL;
