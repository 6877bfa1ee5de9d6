/* A client's standard output and standard error. Writing to them never waits. */
#pragma once

#include "backend/loop/outlet.h"

/* Where both lead to one place they share an outlet, and so keep their order. */
struct streams {
	struct loop *loop;
	struct outlet *out, *err;
};

void streams_open(struct streams *streams, struct loop *loop, int out, int err);
void streams_close(struct streams *streams);
/* Prints text and a newline, with every control code but newlines escaped. */
void streams_print(struct outlet *outlet, const char *text);
/*
 * Runs the loop until the outlet has written everything. Once *hurry is set, it gives up on a
 * reader that takes nothing for two seconds. Returns the bytes that are left.
 */
size_t streams_drain(struct streams *streams, struct outlet *outlet, const bool *hurry);
