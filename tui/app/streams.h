/* A client's standard output and standard error. Writing to them never waits. */
#pragma once

#include "tui/commands/app.h"

/* Sets the app's outlets. Where both lead to one place they are one, and so keep their order. */
void streams_open(struct app *app, int out, int err);
void streams_close(struct app *app);
/* Prints text and a newline, with every control code but newlines escaped. */
void streams_print(struct outlet *outlet, const char *text);
/*
 * Prints the farewells, and waits until everything is written. Once the app is interrupted, it
 * gives up on a reader that takes nothing for two seconds. False if output was lost.
 */
bool streams_finish(struct app *app);
