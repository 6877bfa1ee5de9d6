/*
 * The black box's thread: it turns frames into lines, compresses them and writes the segments, so
 * that the loop only copies bytes. While another process writes the folder, it waits for its turn.
 */
#pragma once

#include "backend/core/frame.h"
#include "backend/util/buffer.h"

/* What the loop hands over at one time. A zeroed one is empty. */
struct parcel {
	bool opens;    /* a new segment, which starts at `start` */
	bool closes;   /* the segment, at `wall` */
	bool flushes;  /* all so far must reach the file */
	unsigned take; /* counts the segments that the loop has begun */
	int64_t start, wall;
	struct buffer state;   /* with `opens`: the first lines */
	struct buffer records; /* by the two calls below */
	struct buffer index;   /* whole lines */
};

/* Takes whole lines, and leaves the buffer empty. */
void parcel_add_lines(struct parcel *parcel, struct buffer *lines);
void parcel_add_frame(struct parcel *parcel, const struct frame *frame, int64_t at, size_t link);

struct scribe_status {
	unsigned written,
		failed;	  /* the last take that reached the disk, and the last that did not */
	struct error err; /* why not */
	bool standing_by; /* another process records this site */
	int64_t bytes;	  /* of the take `written` on disk */
	size_t backlog;	  /* bytes; 0 once all is done */
	int64_t stalled;  /* ms for which it has had work, and finished none */
};

struct scribe;

/* NULL if no thread could start. */
struct scribe *scribe_start(const char *folder, int64_t cap);
/* Takes the parcel's buffers. */
void scribe_put(struct scribe *scribe, struct parcel *parcel);
struct scribe_status scribe_status(struct scribe *scribe);
/* Blocks until the backlog is at most that, or the disk has stalled for `patience` ms. */
void scribe_wait(struct scribe *scribe, size_t backlog, int64_t patience);
/* Lets go of it. It finishes what it has, and frees itself. Blocks as scribe_wait() does. */
void scribe_stop(struct scribe *scribe, int64_t patience);
