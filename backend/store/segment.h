/*
 * The files of one site's black box, as docs/blackbox.md describes them. Everything here blocks, so
 * it is for threads and errands.
 */
#pragma once

#include "backend/util/buffer.h"
#include "backend/util/clock.h"
#include "backend/util/list.h"

#define SEGMENT_MARK_EVERY (10 * SECOND) /* a silence is noted this often */

enum {
	SEGMENT_VERSION = 1,	  /* of the folder and the index; a segment is a capture */
	SEGMENT_MOST = 512 << 20, /* bytes, unpacked */
};

struct segment {
	unsigned number;    /* rises, whatever the wall clock does */
	int64_t start, end; /* wall times */
	bool closed;	    /* else it is being written, or its writer was killed */
	int64_t bytes;	    /* on disk, without the index */
};

/* Adds the folder's segments, to free, oldest first. One that is not closed has its start as its
 * end. */
bool segments_list(const char *folder, struct list *segments, struct error *err);
/* For the caller to free. */
char *segment_path(const char *folder, const struct segment *segment) NEVER_NULL;
char *segment_index_path(const char *folder, const struct segment *segment) NEVER_NULL;
/* Of one that is not closed: sets its end to the time of its last line. */
void segment_find_end(const char *folder, struct segment *segment);
/* Gives it the name of a closed one. */
bool segment_close(const char *folder, struct segment *segment);

/* The descriptor that makes this process the folder's one writer; else -1, with errno EAGAIN if
 * another is. */
int segments_lock(const char *folder);
bool segments_locked(const char *folder);

enum unpacked {
	UNPACKED_WHOLE,
	UNPACKED_CUT,	  /* the lines were right, and more should follow */
	UNPACKED_DAMAGED, /* none of the lines can be trusted */
	UNPACKED_MISSING,
};

/* Hands each whole line of a segment or an index to `take`, with its newline. */
enum unpacked segment_unpack(const char *path,
			     void (*take)(void *context, const char *line, size_t length),
			     void *context);
