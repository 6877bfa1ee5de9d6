/*
 * Plays a capture into a site that runs on a virtual loop, through the same drivers as live
 * traffic. It holds one line at a time, so a file of any size takes the same memory. A position is
 * in ms from the capture's start. The caller sets the pace, from a task: reading may wait.
 */
#pragma once

#include "backend/core/site.h"

struct replay;

/* Gets "FILE:LINE: cause", once for each line that is damaged, or the last one if it is cut. */
typedef void replay_trouble(void *context, bool damaged, const char *text);

/* Checks the header, and gives the site a virtual loop, which site_free() frees. */
struct replay *replay_open(struct site *site, const char *path, replay_trouble *trouble,
			   void *context, struct error *err);
/* Adds the capture's links, names and rules. Those that the site has already stay as they are. */
void replay_prepare(struct replay *replay);
void replay_close(struct replay *replay);

/*
 * Plays one line if it is due by `position`, else moves time towards that. False once there is
 * nothing left to do. After the last line it sets site->replay_ended, and sends NOTICE_END.
 */
bool replay_advance(struct replay *replay, int64_t position);
/* False for a pipe. */
bool replay_may_rewind(const struct replay *replay, struct error *err);
/* From now on it remembers the site's state here and there, in bounded memory, for a rewind. */
void replay_keep_bookmarks(struct replay *replay);
/* Back to a place at or before the position, with everything since forgotten. */
bool replay_rewind(struct replay *replay, int64_t position, struct error *err);

int64_t replay_position(const struct replay *replay);
/* The position of the next line; FOREVER after the last. */
int64_t replay_next(const struct replay *replay);
/* The wall times of the first line and of the last; the latter is 0 if unknown. */
int64_t replay_start(const struct replay *replay);
int64_t replay_finish(const struct replay *replay);
/* The time zone of the recording, as capture_utc_offset() gave it; else this machine's. */
int replay_utc_offset(const struct replay *replay);
