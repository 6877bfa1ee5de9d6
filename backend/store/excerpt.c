#include "backend/store/excerpt.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/personal.h"
#include "backend/site/select.h"
#include "backend/store/capture.h"

#define FOLLOWED (CAPTURE_NOTICES | NOTICE_POINT | NOTICE_QUALITY | NOTICE_FINDING | NOTICE_REWIND)

enum {
	CAPTURE_MOST = 256 << 20 /* bytes */
};

struct cutting {
	struct excerpt *excerpt;
	struct site *site;
	const struct excerpt_reader *reader;
	void *context;
	struct list devices; /* the chosen ones and their carriers */
	struct map taken;    /* the same by id, which spares most frames a search */
	size_t looked_at;    /* of site->devices */
	bool open;	     /* between begin() and end() */
	struct error err;
};

static bool is_taken(const struct cutting *cutting, const struct device *device)
{
	const struct device *found = device ? map_get(&cutting->taken, device->id) : NULL;

	return found && (found == device || list_has(&cutting->devices, device));
}

static void take(struct cutting *cutting, struct device *device, struct list *names)
{
	if (is_taken(cutting, device))
		return;
	list_add(&cutting->devices, device);
	map_put(&cutting->taken, device->id, device);
	list_add(names, xstrdup(device_label(device)));
}

static bool is_meant(const struct excerpt *excerpt, const struct device *device)
{
	LIST_EACH (excerpt->words, const char, word)
		if (device_matches(device, word))
			return true;
	return !excerpt->words->count;
}

/* Devices appear as the record plays. One that is behind another is heard through that one. */
static void take_new_devices(struct cutting *cutting)
{
	const struct list *all = &cutting->site->devices;

	if (cutting->looked_at == all->count)
		return;
	for (; cutting->looked_at < all->count; cutting->looked_at++)
		if (is_meant(cutting->excerpt, all->items[cutting->looked_at]))
			take(cutting, all->items[cutting->looked_at], &cutting->excerpt->chosen);
	LIST_EACH (&cutting->devices, struct device, device) {
		for (size_t i = 0; device->kind->is_behind && i < all->count; i++) {
			struct device *other = all->items[i];

			if (other->link == device->link && !other->kind->is_behind &&
			    device->kind->is_behind(device->link, device->id, other->id))
				take(cutting, other, &cutting->excerpt->carriers);
		}
	}
}

static void begin(struct cutting *cutting)
{
	take_new_devices(cutting);
	cutting->open = true;
	cutting->reader->begin(cutting->context, cutting->site, &cutting->devices);
}

static void end(struct cutting *cutting)
{
	if (cutting->open)
		cutting->reader->end(cutting->context, cutting->site);
	cutting->open = false;
}

static void pass_frame(struct cutting *cutting, const struct notice *notice)
{
	struct frame frame = *notice->frame;
	struct notice copy = *notice;
	struct buffer masked = { 0 };

	if (cutting->excerpt->anonymous && personal_mask_frame(&masked, &frame)) {
		frame.data = (const uint8_t *)masked.data;
		frame.length = masked.length;
	}
	copy.frame = &frame;
	cutting->excerpt->frames++;
	cutting->reader->notice(cutting->context, &copy);
	buffer_free(&masked);
}

/* After a gap the state is played first, so the excerpt goes on at the next frame. */
static void on_notice(void *context, const struct notice *notice)
{
	struct cutting *cutting = context;

	if (notice->type == NOTICE_REWIND)
		end(cutting);
	else if (!cutting->open && notice->type == NOTICE_FRAME)
		begin(cutting);
	if (!cutting->open)
		return;
	take_new_devices(cutting);
	if (notice->type == NOTICE_FRAME && is_taken(cutting, notice->device))
		pass_frame(cutting, notice);
	else if (notice->type != NOTICE_FRAME &&
		 (notice->type == NOTICE_LINK || is_taken(cutting, notice->device)))
		cutting->reader->notice(cutting->context, notice);
}

static bool has_room(void *context)
{
	struct cutting *cutting = context;

	return !cutting->reader->has_room ||
	       cutting->reader->has_room(cutting->context, &cutting->err);
}

static const char *first_unmet(const struct cutting *cutting)
{
	LIST_EACH (cutting->excerpt->words, const char, word) {
		bool met = false;

		LIST_EACH (&cutting->devices, const struct device, device)
			met |= device_matches(device, word);
		if (!met)
			return word;
	}
	return NULL;
}

bool excerpt_cut(struct excerpt *excerpt, struct past *past, struct site *live,
		 const struct excerpt_reader *reader, void *context, struct error *err)
{
	struct past_player *player = past_player_new(past);
	struct cutting cutting = { excerpt, past_player_site(player), reader, context };

	past_player_narrow_to(player, live, excerpt->words);
	past_player_pace(player, has_room, &cutting);
	bool good = past_player_seek(player, excerpt->since, 0, err);

	if (good) {
		begin(&cutting);
		site_listen(cutting.site, FOLLOWED, on_notice, &cutting);
		good = past_player_play(player, excerpt->until, err);
		site_unlisten(cutting.site, on_notice, &cutting);
		if (good && !cutting.open)
			begin(&cutting);
		end(&cutting);
	}
	if (cutting.err.kind)
		good = fail(err, cutting.err.kind, "%s", cutting.err.text);
	excerpt->unmet = first_unmet(&cutting);
	list_free(&cutting.devices, NULL);
	map_free(&cutting.taken);
	past_player_free(player);
	return good;
}

void excerpt_free(struct excerpt *excerpt)
{
	list_free(&excerpt->chosen, free);
	list_free(&excerpt->carriers, free);
}

struct capturing {
	struct capture_writer writer;
	bool anonymous;
	size_t described; /* of the writer's devices */
};

static void mask_state(struct buffer *out, size_t from)
{
	char *lines = xstrdup(out->data + from);

	out->data[out->length = from] = '\0';
	for (char *rest = lines, *line; (line = strsep(&rest, "\n")) && *line;) {
		cJSON *json = json_parse(line, strlen(line), NULL);

		if (json && personal_mask_state(json))
			json_format(out, json);
		else
			buffer_add_text(out, line);
		buffer_add_byte(out, '\n');
		cJSON_Delete(json);
	}
	free(lines);
}

/* A header that is no later part of a recording tells a replay to take its state afresh. */
static void begin_capture(void *context, struct site *site, const struct list *devices)
{
	struct capturing *capturing = context;
	struct capture_writer *writer = &capturing->writer;
	size_t from = writer->out.length;

	writer->site = site;
	writer->only = devices;
	writer->part = 0;
	capturing->described = devices->count;
	capture_begin_now(writer);
	if (capturing->anonymous)
		mask_state(&writer->out, from);
}

static void add_to_capture(void *context, const struct notice *notice)
{
	struct capturing *capturing = context;
	struct capture_writer *writer = &capturing->writer;

	while (capturing->described < writer->only->count)
		capture_add_latecomer(writer, writer->only->items[capturing->described++]);
	if (notice->type & CAPTURE_NOTICES)
		capture_add_notice(writer, notice);
}

static void end_capture(void *context, struct site *site UNUSED)
{
	capture_add_mark(&((struct capturing *)context)->writer);
}

static bool capture_has_room(void *context, struct error *err)
{
	return ((struct capturing *)context)->writer.out.length < CAPTURE_MOST ||
	       fail(err, ERR_USAGE,
		    _("That is more than %d MiB of frames; choose fewer devices, or a shorter time with --since and --until"),
		    CAPTURE_MOST >> 20);
}

bool excerpt_capture(struct excerpt *excerpt, struct past *past, struct site *live,
		     struct buffer *out, struct error *err)
{
	static const struct excerpt_reader reader = { begin_capture, add_to_capture, end_capture,
						      capture_has_room };
	struct capturing capturing = { .anonymous = excerpt->anonymous };
	bool good = excerpt_cut(excerpt, past, live, &reader, &capturing, err);

	buffer_add(out, buffer_text(&capturing.writer.out), capturing.writer.out.length);
	capture_writer_free(&capturing.writer);
	return good;
}
