/* What the console and a session need to know of recording. */
#pragma once

#include "tui/commands/app.h"

bool record_running(void);
/* Whether that is the file being recorded to. */
bool record_covers(const char *name);
/* Starts a recorder of the caller's own, as the app's --record-size says. */
struct recorder *record_open(const struct app *app, const char *name, struct error *err);
