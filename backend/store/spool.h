/*
 * Appends to a private file from a thread of its own, so that a slow disk never holds the loop.
 * Rotating renames FILE to FILE.1, FILE.1 to FILE.2, and so on. No file is ever deleted.
 */
#pragma once

#include "backend/util/buffer.h"

enum {
	SPOOL_BACKLOG = 32 << 20, /* bytes that may wait for the disk; more is a failure */
};

struct spool;

/* A file that is already there is rotated away first. A task waits, as in loop/disk.h. */
struct spool *spool_open(const char *path, struct error *err);
/* Takes the buffer's bytes, and with `rotate` starts a new file after them. */
void spool_write(struct spool *spool, struct buffer *bytes, bool rotate);
/* False, with the cause, once anything has failed. Nothing is written after that. */
bool spool_check(struct spool *spool, struct error *err);
/* Waits until all is written or the disk has stalled, and frees it. Returns as spool_check(). */
bool spool_close(struct spool *spool, struct error *err);
