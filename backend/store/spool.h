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

/* Rotates a regular file away, unless it is absent or empty. */
bool spool_make_room(const char *path, struct error *err);
/* A file that is already there is rotated away first. */
struct spool *spool_open(const char *path, struct error *err);
/* Takes the buffer's bytes, and with `rotate` starts a new file after them. */
void spool_write(struct spool *spool, struct buffer *bytes, bool rotate);
/* False, with the cause, once anything has failed. Nothing is written after that. */
bool spool_check(struct spool *spool, struct error *err);
/* Blocks until all is written, and frees it. Returns as spool_check(). */
bool spool_close(struct spool *spool, struct error *err);
