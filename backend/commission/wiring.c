#include "backend/commission/wiring.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
	/* A measurement is a suspect only if it first held still for this many samples. */
	STEADY_SAMPLES = 2,
	/* A point that moves during this many rows, as a heartbeat does, moves by itself. */
	RESTLESS_ROWS = 3,
};

struct track {
	char key[24];
	uint64_t rest, last; /* digests of values */
	bool was_two_state, drifts;
	bool blind; /* it may have changed unseen since its last value */
	const struct list_row *moved_in;
	bool proven; /* it has moved in a row of its own */
	int steady, rows_blamed;
	const struct list_row *blamed_in;
};

static uint64_t digest(const struct value *value)
{
	if (value->type == VALUE_TEXT)
		return hash_bytes(value->text, strlen(value->text));
	return hash_bytes(&value->number, sizeof value->number);
}

static bool is_two_state(const struct value *value)
{
	return value->type == VALUE_BOOL || (value->type == VALUE_NUMBER && !value->has_raw &&
					     (value->number == 0 || value->number == 1));
}

static bool is_discrete(const struct value *value)
{
	return value->type == VALUE_TEXT || is_two_state(value);
}

static bool matters(const struct wiring *wiring, const struct point *point)
{
	if (point->quality != QUALITY_GOOD || point->def->flags & POINT_NOT_LIVE ||
	    point->value.type == VALUE_NONE)
		return false;
	return map_get(&wiring->devices, point->device->id) ||
	       (is_discrete(&point->value) && list_has(&wiring->kinds, point->device->kind));
}

static struct track *known_track(const struct wiring *wiring, const struct point *point)
{
	char key[24];

	snprintf(key, sizeof key, "%p", (const void *)point);
	return map_get(&wiring->index, key);
}

static struct track *track_of(struct wiring *wiring, const struct point *point)
{
	struct track fresh = { .rest = digest(&point->value),
			       .last = digest(&point->value),
			       .was_two_state = is_two_state(&point->value) };

	snprintf(fresh.key, sizeof fresh.key, "%p", (const void *)point);
	struct track *track = map_get(&wiring->index, fresh.key);

	if (!track) {
		track = xmemdup(&fresh, sizeof fresh);
		list_add(&wiring->tracks, track);
		map_put(&wiring->index, track->key, track);
	}
	return track;
}

void wiring_start(struct wiring *wiring, const struct point_list *list, struct site *site)
{
	LIST_EACH (&list->rows, struct list_row, row) {
		char *key = xformat("%s\n%s", row->device->id, row->point);

		list_add(&wiring->keys, key);
		map_put(&wiring->listed, key, row);
		map_put(&wiring->devices, row->device->id, row->device);
		if (!list_has(&wiring->kinds, row->device->kind))
			list_add(&wiring->kinds, (void *)row->device->kind);
	}
	LIST_EACH (&site->devices, struct device, device)
		LIST_EACH (&device->points, struct point, point)
			if (matters(wiring, point))
				track_of(wiring, point);
}

static bool is_listed(const struct wiring *wiring, const struct point *point)
{
	char *key = xformat("%s\n%s", point->device->id, point->name);
	bool listed = map_get(&wiring->listed, key);

	free(key);
	return listed;
}

static bool is_measurement(const struct point *point)
{
	return point->value.type == VALUE_NUMBER &&
	       (*point_unit(point) || !is_discrete(&point->value));
}

/*
 * The plant answers a changing measurement, as a pump does a rising level. Another one stands in
 * for it only if it is of the same sort and shows what ours should, while ours lies still.
 */
static bool stands_in(struct wiring *wiring, const struct list_row *row, const struct point *ours,
		      const struct point *other)
{
	return other->device == ours->device && other->value.type == VALUE_NUMBER &&
	       !strcmp(point_unit(other), point_unit(ours)) &&
	       track_of(wiring, ours)->moved_in != row &&
	       (row->expect.type == EXPECT_CHANGE || row_met_by(row, other));
}

/* Whether the two could be wired to each other's terminals. */
static bool could_swap(const struct wiring *wiring, const struct point *ours,
		       const struct point *other, bool discrete)
{
	/* An input rule may switch an output, and that is no fault of the wiring. */
	if (other->def->flags & POINT_OUTPUT && !(ours->def->flags & POINT_OUTPUT))
		return false;
	if (*point_unit(other))
		return false;
	if (other->device == ours->device)
		return discrete ? is_discrete(&ours->value) : ours->value.type == VALUE_NUMBER;
	if (!discrete || !is_discrete(&ours->value))
		return false;
	if (other->def == ours->def && other->def != other->device->kind->other_points)
		return true;
	return is_two_state(&ours->value) && is_two_state(&other->value) &&
	       is_listed(wiring, other);
}

enum blame wiring_observe(struct wiring *wiring, const struct point *point,
			  const struct list_row *row)
{
	wiring->moved = false;
	if (!matters(wiring, point)) {
		if (point->quality != QUALITY_STALE && known_track(wiring, point))
			known_track(wiring, point)->blind = true;
		return BLAME_NONE;
	}
	struct track *track = track_of(wiring, point);
	uint64_t now = digest(&point->value);

	wiring->moved = now != track->last && !track->blind;
	track->blind = false;
	if (now == track->last) {
		track->steady++;
		return BLAME_NONE;
	}
	bool discrete = point->value.type == VALUE_TEXT ||
			(track->was_two_state && is_two_state(&point->value));
	const struct point *ours = row ? point_find(row->device, row->point) : NULL;

	track->drifts |= !discrete && track->steady <= STEADY_SAMPLES;
	track->last = now;
	track->was_two_state = is_two_state(&point->value);
	track->proven |= ours == point;
	if (ours == point)
		track->moved_in = row;
	if (!ours || ours == point || (track->drifts && !discrete))
		return BLAME_NONE;
	if (is_measurement(ours) || row->expect.type == EXPECT_RANGE || row->reference
		    ? !stands_in(wiring, row, ours, point)
		    : !could_swap(wiring, ours, point, discrete))
		return BLAME_NONE;
	/* A return is blamed only if no row explains it, and it is just what this one waits for. */
	if (now == track->rest && (track->proven || !expect_met_by(&row->expect, point)))
		return track->rows_blamed < RESTLESS_ROWS ? BLAME_RETURNED : BLAME_NONE;
	track->rows_blamed += track->blamed_in != row;
	track->blamed_in = row;
	return track->rows_blamed <= RESTLESS_ROWS ? BLAME_SUSPECT : BLAME_NONE;
}

void wiring_free(struct wiring *wiring)
{
	list_free(&wiring->tracks, free);
	list_free(&wiring->keys, free);
	list_free(&wiring->kinds, NULL);
	map_free(&wiring->index);
	map_free(&wiring->devices);
	map_free(&wiring->listed);
}
