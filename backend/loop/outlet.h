/*
 * Writes to a descriptor from a thread of its own, so that a stopped terminal or a full pipe never
 * holds the loop. The descriptor's flags, which other processes share, are left alone. Nothing is
 * dropped here: whoever writes without end looks at the backlog first.
 */
#pragma once

#include "backend/loop/loop.h"

struct outlet;

/* The descriptor stays the caller's, to close after outlet_free(). */
struct outlet *outlet_new(struct loop *loop, int fd) NEVER_NULL;
/* Drops what is still unwritten. It never waits. */
void outlet_free(struct outlet *outlet);
/* Runs on the loop when all has been written, and when writing fails. NULL for nobody. */
void outlet_listen(struct outlet *outlet, void (*settled)(void *context), void *context);

void outlet_write(struct outlet *outlet, const char *text);
/* While it is held, what is written only gathers. */
void outlet_hold(struct outlet *outlet, bool held);
/* The bytes that have not been written yet; 0 after a failure. */
size_t outlet_backlog(struct outlet *outlet);
/* The errno that ended the writing, or 0. */
int outlet_failure(struct outlet *outlet);
