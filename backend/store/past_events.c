/* The events of a period, from the indexes alone. */
#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/store/capture_text.h"
#include "backend/store/past_private.h"
#include "backend/util/limits.h"

/* A held event is stored a little after its time, perhaps in the next segment. */
#define LATE (15 * SECOND)

struct telling {
	struct past *past;
	int64_t since, until;
	void (*take)(void *context, struct timeline_event *event);
	void *context;
	struct list notes;
	size_t next_note;
};

static char *notes_path(const char *folder)
{
	return xformat("%s/notes.jsonl", folder);
}

bool past_add_note(const char *folder, const struct timeline_event *note, struct error *err)
{
	cJSON *stored = timeline_event_store(note);
	char *path = notes_path(folder);
	struct buffer line = { 0 };

	line_json(&line, stored);
	buffer_add_byte(&line, '\n');
	bool good = disk_append(path, &line, err);

	buffer_free(&line);
	cJSON_Delete(stored);
	free(path);
	return good;
}

static bool load_notes(struct telling *telling, struct error *err)
{
	char *path = notes_path(telling->past->folder);
	struct buffer text = { 0 };
	bool good = !disk_exists(path) || disk_read(path, LIMIT_FILE, &text, err);

	for (const char *line = buffer_text(&text), *end; good && (end = strchr(line, '\n'));
	     line = end + 1) {
		cJSON *stored = json_parse(line, (size_t)(end - line), NULL);
		struct timeline_event *note = timeline_event_load(stored);

		if (note && note->time >= telling->since && note->time <= telling->until)
			list_add(&telling->notes, note);
		else
			free(note);
		cJSON_Delete(stored);
	}
	buffer_free(&text);
	free(path);
	return good;
}

static void tell_notes(struct telling *telling, int64_t before)
{
	while (telling->next_note < telling->notes.count) {
		struct timeline_event *note = telling->notes.items[telling->next_note];

		if (note->time >= before)
			return;
		telling->next_note++;
		telling->take(telling->context, timeline_event_copy(note));
	}
}

static void tell(struct telling *telling, struct timeline_event *event)
{
	tell_notes(telling, event->time);
	telling->take(telling->context, event);
}

static void tell_gap(struct telling *telling, int64_t from, int64_t to, const char *why)
{
	struct timeline_event gap = { .kind = TIMELINE_GAP,
				      .time = MAX(from, telling->since),
				      .until = MIN(to, telling->until),
				      .text = why };

	if (gap.time && gap.time < gap.until)
		tell(telling, timeline_event_copy(&gap));
}

static void read_line(struct telling *telling, const struct segment *segment, const cJSON *line)
{
	struct timeline_event *event = timeline_event_load(json_get(line, "event"));
	double bytes;

	if (event && event->time >= telling->since && event->time <= telling->until)
		tell(telling, event);
	else
		free(event);
	if (segment->closed && json_number(json_get(line, "bytes"), &bytes) &&
	    bytes > (double)segment->bytes)
		past_name_damage(telling->past, segment, false, true);
}

static bool read_index(struct telling *telling, const struct segment *segment, struct error *err)
{
	struct buffer text = { 0 };
	enum loaded loaded =
		past_load(telling->past, segment, (struct sieve){ .type = "event" }, &text, err);

	for (const char *line = buffer_text(&text), *end; (end = strchr(line, '\n'));
	     line = end + 1) {
		cJSON *json = json_parse(line, (size_t)(end - line), NULL);

		read_line(telling, segment, json);
		cJSON_Delete(json);
	}
	if (loaded == LOADED_NOTHING && segment->closed)
		tell_gap(telling, segment->start, segment->end, _("the record is damaged"));
	buffer_free(&text);
	return loaded != LOADED_FAILED;
}

bool past_events(struct past *past, int64_t since, int64_t until,
		 void (*take)(void *, struct timeline_event *), void *context, struct error *err)
{
	struct telling telling = { past, since, until ? until : FOREVER, take, context };
	bool good = load_notes(&telling, err);
	int64_t reached = 0;

	for (size_t i = 0; good && i < past->segments.count; i++) {
		const struct segment *segment = past->segments.items[i];

		tell_gap(&telling, reached, segment->start, NULL);
		reached = segment->end;
		if (segment_touches(segment, since - SECOND, telling.until + LATE))
			good = read_index(&telling, segment, err);
	}
	if (good && !past->live)
		tell_gap(&telling, reached, clock_wall(), NULL);
	if (good)
		tell_notes(&telling, FOREVER);
	list_free(&telling.notes, free);
	return good;
}

struct outage {
	const struct link *link;
	struct timeline_event *last; /* of the link's events */
};

static void keep_last(void *context, struct timeline_event *event)
{
	struct outage *outage = context;
	bool its = event->kind == TIMELINE_LINK && event->link &&
		   !strcmp(event->link, outage->link->url);

	free(its ? outage->last : event);
	if (its)
		outage->last = event;
}

/* Looks back through the unbroken record. An outage that is older than that begins with it. */
static bool find_loss(struct past *past, int64_t wall, struct outage *outage, struct error *err)
{
	struct telling telling = { past, 0, wall - 1, keep_last, outage };
	const struct segment *segment = past_segment_at(past, wall);
	const struct link *link = outage->link;

	for (size_t i = past->segments.count; i-- && !outage->last;) {
		const struct segment *earlier = past->segments.items[i];

		if (earlier != segment && !segment_follows(earlier, segment))
			continue;
		segment = earlier;
		if (!read_index(&telling, segment, err))
			return false;
	}
	if (!outage->last && link->failures && segment->start < wall)
		outage->last = timeline_event_copy(
			&(struct timeline_event){ .kind = TIMELINE_LINK,
						  .time = segment->start,
						  .device = device_label(link->device),
						  .device_id = link->device->id,
						  .link = link->url,
						  .state = link_state_name(LINK_DOWN),
						  .text = *link->reason ? link->reason : NULL });
	return true;
}

static int by_time(const void *a, const void *b)
{
	const struct timeline_event *const *first = a;
	const struct timeline_event *const *second = b;

	return ((*first)->time > (*second)->time) - ((*first)->time < (*second)->time);
}

bool past_outages(struct past *past, int64_t wall, void (*take)(void *, struct timeline_event *),
		  void *context, struct error *err)
{
	const struct segment *segment = past_segment_at(past, wall);
	struct list losses = { 0 };

	if (!segment)
		return true;
	struct past_player *player = past_player_new(past);

	/* No device has this id, so little but the links is played. */
	past_player_narrow(player, "-");
	bool good = past_player_take(player, segment, wall - 1, err);

	LIST_EACH (&past_player_site(player)->links, const struct link, link) {
		struct outage outage = { link };

		if (good && link->state != LINK_UP && link->state != LINK_IDLE)
			good = find_loss(past, wall, &outage, err);
		if (outage.last && timeline_event_is(outage.last, "down"))
			list_add(&losses, outage.last);
		else
			free(outage.last);
	}
	past_player_free(player);
	if (losses.count)
		qsort(losses.items, losses.count, sizeof *losses.items, by_time);
	LIST_EACH (&losses, struct timeline_event, loss)
		take(context, loss);
	list_free(&losses, NULL);
	return good;
}
