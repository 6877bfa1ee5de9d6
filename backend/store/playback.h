/*
 * Applies the lines of a capture to a site that replays on a virtual loop, wherever they come from:
 * a file, the black box or another process. A position is in ms from the first header.
 */
#pragma once

#include "backend/store/capture.h"

/* Set its site, and leave the rest zeroed. */
struct playback {
	struct site *site;
	int64_t position;
	int64_t base;	   /* the position of the latest header: files may be joined */
	struct list links; /* by their number since that header, less 1; NULL for a hole */
	bool begun;	   /* a header has been played */
	bool restoring;	   /* the state that follows the latest header is news to the site */
};

/* Parses one line, moves time on to it, and applies it. False if the line is of no use. */
bool playback_line(struct playback *playback, const char *text, size_t length, struct error *err);

/* The position at which the record is due. */
int64_t playback_due(const struct playback *playback, const struct record *record);
/* Moves time towards a position, by an hour at most, and returns whether it is there. */
bool playback_approach(struct playback *playback, int64_t position);
/* Applies a record now. */
bool playback_apply(struct playback *playback, struct record *record, struct error *err);
/* The site forgets everything, and the next header is the first. */
void playback_restart(struct playback *playback);
void playback_free(struct playback *playback);
