/*
 * Reads a site's black box, with no link and whether or not anyone is recording. Times are wall
 * times. Every call belongs in a task: files are read on a thread, long replays let the loop run in
 * between, and a cancelled task makes it fail. Memory is that of one segment.
 */
#pragma once

#include "backend/core/site.h"
#include "backend/monitor/timeline_event.h"

struct past;

/* Hears once of each file that is damaged or cut, by its path. The reading goes on without it. */
typedef void past_trouble(void *context, const char *text);

/* A folder that does not exist is an empty record. `trouble` may be NULL. */
struct past *past_open(const char *folder, past_trouble *trouble, void *context, struct error *err);
/* Takes in what has been recorded since. */
bool past_refresh(struct past *past, struct error *err);
void past_close(struct past *past);

/* The earliest and the latest moment. False if nothing is recorded. */
bool past_range(const struct past *past, int64_t *first, int64_t *last);
/* False, with the range that there is or the gap, unless that moment was recorded. */
bool past_holds(const struct past *past, int64_t wall, struct error *err);
/* The moment itself if it was recorded, else the nearest one after (1) or before (-1) it; 0 if
 * none. */
int64_t past_nearest(const struct past *past, int64_t wall, int direction);

/*
 * Hands over the events of since..until in the order in which they happened, each to free(). Time
 * without a record comes as TIMELINE_GAP. With 0 for either end, that end is open.
 */
bool past_events(struct past *past, int64_t since, int64_t until,
		 void (*take)(void *context, struct timeline_event *event), void *context,
		 struct error *err);
/* Likewise the loss of each link that was still down at that moment, with its own earlier time. */
bool past_outages(struct past *past, int64_t wall,
		  void (*take)(void *context, struct timeline_event *event), void *context,
		  struct error *err);
/* Stores a note for a process that is not recording. */
bool past_add_note(const char *folder, const struct timeline_event *note, struct error *err);

/* A time in which a point had a good number throughout, as far as the resolution shows. */
struct past_span {
	int64_t from, to;
	double least, greatest, last, mean; /* by trend_number() */
};

/*
 * Hands over a point's spans in order; between them is a gap. They come from the index where that
 * is about as fine as `resolution` (ms), and else from a replay, with one for each sample. The
 * device is one of any site: its id and its link's URL count.
 */
bool past_trend(struct past *past, const struct device *device, const char *point, int64_t since,
		int64_t until, int64_t resolution,
		void (*take)(void *context, const struct past_span *span), void *context,
		struct error *err);

/* Plays the record into a site of its own, through the drivers and the alarm rules of then. */
struct past_player;

struct past_player *past_player_new(struct past *past) NEVER_NULL;
/* It replays on a virtual loop, and lives as long as the player. Listen to it for frames and
 * values. */
struct site *past_player_site(const struct past_player *player) NEVER_NULL;
/*
 * Before the first seek: skips what cannot concern the devices that are named so. Others may still
 * appear, such as a door's gateway.
 */
void past_player_narrow(struct past_player *player, const char *id);
/* The same for names and ids as the live site knows them. A pattern among them narrows nothing. */
void past_player_narrow_to(struct past_player *player, struct site *live, const struct list *words);
/* `pace` runs between lines, and may wait; false gives up. */
void past_player_pace(struct past_player *player, bool (*pace)(void *context), void *context);
/*
 * Makes the site what it was at that moment. If that takes a fresh start, listeners get
 * NOTICE_REWIND and the state's values (with site->frame NULL) first. It starts `lead` ms earlier
 * if it can.
 */
bool past_player_seek(struct past_player *player, int64_t wall, int64_t lead, struct error *err);
/* Plays on to that moment, or to the end of the record. After a gap it starts afresh. */
bool past_player_play(struct past_player *player, int64_t until, struct error *err);
/*
 * Plays every segment that touches since..until, from its start up to `until`. So listeners must
 * leave out for themselves what comes before `since`.
 */
bool past_player_scan(struct past_player *player, int64_t since, int64_t until, struct error *err);
/* After a seek or a play: leaves in site->devices only those of then. True if that changed it. */
bool past_settle_devices(struct site *site);
void past_player_free(struct past_player *player);
