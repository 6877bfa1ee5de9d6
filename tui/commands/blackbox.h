/* The black box as a service: it records in a console or a session, and commands read it. */
#pragma once

#include "backend/store/past.h"
#include "tui/commands/command.h"

/* The folder of this site's record, whether or not it exists. NULL in a replay, and with no link.
 */
const char *blackbox_folder(void);
/* Whether the site has such a folder, and is not set to go without. */
bool blackbox_is_on(void);
/* Before the services start: the record is kept in a folder beside that file, and goes with it. */
void blackbox_keep_beside(const char *path);
/* Whether this process is the one that records the site now. */
bool blackbox_records(void);
/* From a task: past_open(), with all that this process has recorded so far. */
struct past *blackbox_open(past_trouble *trouble, void *context, struct error *err);
/* The same for past_refresh(). */
bool blackbox_refresh(struct past *past, struct error *err);
/* Opens it for a command, which then names each damaged file as an error. NULL after saying why
 * not. */
struct past *call_past(struct call *call);

/* Under `--at`, recording starts only with this. */
void blackbox_go_live(struct app *app);
