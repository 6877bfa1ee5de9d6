/* What every process that holds a site does first and last. */
#pragma once

#include "tui/commands/app.h"

/* From here on, signals arrive through app->signalled. A new process calls it again. */
void app_catch_signals(struct app *app);
bool signal_asks_to_quit(int number);

/* Fills the site from the flags. It opens no link and starts no thread, so a fork may follow. */
bool app_load(struct app *app, struct error *err);
/* Only the site file and the links of the command line, into any site. */
bool app_read_site(const struct app *app, struct site *site, struct error *err);
/* Starts the services. Call app_stop() even if it fails. */
bool app_start(struct app *app, struct error *err);
/* Closes the links, and stops the services that were started. */
void app_stop(struct app *app);
