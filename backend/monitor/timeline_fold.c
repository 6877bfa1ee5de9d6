#include "backend/monitor/timeline_fold.h"

#include <stdlib.h>
#include <string.h>

#include "backend/util/clock.h"

#define FOLD_WITHIN MINUTE
enum {
	FOLD_FROM = 4
};

/* Remembers a place in a list for each key. A zeroed one is empty. */
struct places {
	struct map map;
	struct list all;
};

struct place {
	size_t index; /* from 1; 0 for none */
	char key[];
};

/* Takes the key. */
static size_t *place_of(struct places *places, char *key)
{
	struct place *place = map_get(&places->map, key);

	if (!place) {
		place = xcalloc(1, sizeof *place + strlen(key) + 1);
		memcpy(place->key, key, strlen(key));
		map_put(&places->map, place->key, place);
		list_add(&places->all, place);
	}
	free(key);
	return &place->index;
}

static void places_clear(struct places *places)
{
	map_free(&places->map);
	list_free(&places->all, free);
	*places = (struct places){ 0 };
}

static char *key_of(const char *kind, const struct timeline_event *event, const char *id,
		    const char *about)
{
	const char *const parts[] = { event->link, id, about };
	struct buffer key = { 0 };

	/* Every change of a state comes here, and printf() would cost more than all the rest. */
	buffer_add_text(&key, kind);
	for (size_t i = 0; i < COUNT(parts); i++) {
		buffer_add_byte(&key, '\n');
		buffer_add_text(&key, parts[i] ? parts[i] : "");
	}
	return buffer_take(&key);
}

char *timeline_subject(const struct timeline_event *event)
{
	bool by_text = event->kind == TIMELINE_FOREIGN || event->kind == TIMELINE_RECORD ||
		       event->kind == TIMELINE_NOTE;

	return key_of(timeline_kind_name(event->kind), event, event->device_id,
		      by_text ? event->text : event->name);
}

/* Whether the event has gone into the earlier one. */
static bool settle(void **slot, const struct timeline_event *event)
{
	struct timeline_event *earlier = *slot;
	struct timeline_event whole = *earlier;

	if (event->kind == TIMELINE_LINK) {
		earlier->until = timeline_event_is(event, "up") ? event->time : 0;
		return false;
	}
	whole.state = event->state;
	whole.text = event->text;
	*slot = timeline_event_copy(&whole);
	free(earlier);
	return true;
}

void timeline_settle(struct list *events)
{
	struct places open = { 0 };
	size_t kept = 0;

	LIST_EACH (events, struct timeline_event, event) {
		events->items[kept++] = event;
		if (event->kind == TIMELINE_GAP)
			places_clear(&open);
		if (event->kind != TIMELINE_LINK && event->kind != TIMELINE_COMMAND)
			continue;
		size_t *place = place_of(&open, timeline_subject(event));
		bool opens =
			timeline_event_is(event, event->kind == TIMELINE_LINK ? "down" : "pending");

		if (!opens && *place && settle(&events->items[*place - 1], event)) {
			kept--;
			free(event);
		}
		*place = opens ? kept : 0;
	}
	events->count = kept;
	places_clear(&open);
}

static int64_t start_of(const struct timeline_event *event)
{
	return event->count > 1 && event->since ? event->since : event->time;
}

static bool is_write(const struct timeline_event *event)
{
	return event->kind == TIMELINE_COMMAND || event->kind == TIMELINE_FOREIGN;
}

/* What is known of each event while runs are sought. */
struct member {
	size_t head;		 /* the index of its run's first event */
	struct timeline_row run; /* in that first one */
};

/* The place of the last write to the event's device, or to the one that speaks for it. */
static size_t last_write(struct places *places, const struct timeline_event *event)
{
	size_t own = *place_of(places, key_of("", event, event->device_id, NULL));
	size_t via = event->via ? *place_of(places, key_of("", event, event->via, NULL)) : 0;

	return MAX(own, via);
}

static bool continues(const struct timeline_event *event, const struct timeline_event *previous)
{
	int64_t pause = start_of(event) - previous->time;

	if (event->kind == TIMELINE_COMMAND && event->state &&
	    !timeline_event_is(previous, event->state))
		return false;
	return event->kind != TIMELINE_NOTE && pause >= 0 && pause <= FOLD_WITHIN;
}

static void find_runs(const struct list *events, struct member *members)
{
	struct places places = { 0 };

	for (size_t i = 0; i < events->count; i++) {
		const struct timeline_event *event = events->items[i];

		if (event->kind == TIMELINE_GAP) {
			places_clear(&places);
			continue;
		}
		size_t *last = place_of(&places, timeline_subject(event));

		if (*last && continues(event, events->items[*last - 1]) &&
		    last_write(&places, event) <= *last) {
			struct timeline_row *run = &members[members[*last - 1].head].run;

			members[i].head = members[*last - 1].head;
			run->last = event;
			run->count += members[i].run.count;
		}
		*last = i + 1;
		if (is_write(event))
			*place_of(&places, key_of("", event, event->device_id, NULL)) = i + 1;
	}
	places_clear(&places);
}

void timeline_rows(const struct list *events, bool fold, struct list *rows)
{
	struct member *members = xcalloc(events->count + 1, sizeof *members);

	for (size_t i = 0; i < events->count; i++) {
		const struct timeline_event *event = events->items[i];

		members[i] = (struct member){ i, { event, event, MAX(event->count, 1U) } };
	}
	if (fold)
		find_runs(events, members);
	for (size_t i = 0; i < events->count; i++) {
		const struct timeline_event *event = events->items[i];
		struct timeline_row row = members[members[i].head].run;

		if (row.count < FOLD_FROM)
			row = (struct timeline_row){ event, event, MAX(event->count, 1U) };
		if (row.first == event)
			list_add(rows, xmemdup(&row, sizeof row));
	}
	free(members);
}

void timeline_row_word(struct buffer *out, const struct timeline_row *row)
{
	const struct timeline_event *last = row->last;
	struct timeline_event first = *row->first;
	struct buffer end = { 0 };

	/* What came before the first change says nothing of the others. */
	if (row->count > 1 && first.kind == TIMELINE_CHANGE)
		first.state = NULL;
	timeline_event_word(out, &first);
	if (row->count < 2)
		return;
	struct stamp length = clock_age(MAX(last->time - start_of(&first), SECOND));

	if (last->kind == TIMELINE_CHANGE)
		timeline_event_word_value(&end, last);
	else if (last->state && (last->kind == TIMELINE_ALARM || last->kind == TIMELINE_LINK))
		buffer_add_text(&end, _(last->state));
	buffer_add_text(out, "  ");
	if (end.length)
		buffer_printf(out, _("(%lu times in %s; last: %s)"), row->count, length.text,
			      end.data);
	else
		buffer_printf(out, _("(%lu times in %s)"), row->count, length.text);
	buffer_free(&end);
}
