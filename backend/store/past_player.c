/* Plays segments into a site. */
#include <stdlib.h>
#include <string.h>

#include "backend/loop/task.h"
#include "backend/monitor/rule.h"
#include "backend/site/select.h"
#include "backend/store/past_private.h"
#include "backend/store/playback.h"

enum {
	SLICE = 10 /* ms of work before the loop gets a turn */
};

struct past_player {
	struct past *past;
	struct playback playback;
	struct rules *rules;
	struct list ids;
	struct segment segment; /* the one being played; its number is 0 before the first */
	struct buffer text;
	size_t offset;
	bool whole;	    /* the text will not grow */
	struct record next; /* parsed, and not yet due */
	int64_t rested;
	bool (*pace)(void *context);
	void *context;
};

struct past_player *past_player_new(struct past *past)
{
	struct past_player *player = xcalloc(1, sizeof *player);

	player->past = past;
	player->playback.site = site_new(loop_new_virtual(0));
	player->playback.site->replaying = true;
	return player;
}

struct site *past_player_site(const struct past_player *player)
{
	return player->playback.site;
}

/* A device that is behind another learns from frames that bear the other's id. */
void past_player_narrow(struct past_player *player, const char *id)
{
	char *name = xstrndup(id, strcspn(id, ":"));
	const struct kind *kind = kind_find(name);

	free(name);
	sieve_add_id(&player->ids, id);
	if (!kind || !kind->is_behind)
		return;
	for (const struct kind *const *other = driver_of(kind)->kinds; *other; other++)
		if (!(*other)->is_behind)
			list_add(&player->ids, xformat("\"%s:", (*other)->name));
}

void past_player_narrow_to(struct past_player *player, struct site *live, const struct list *words)
{
	struct list ids = { 0 };
	bool sure = true;

	LIST_EACH (words, char, word) {
		size_t before = ids.count;

		LIST_EACH (&live->devices, const struct device, device)
			if (device_matches(device, word))
				list_add(&ids, device->id);
		if (strchr(word, ':'))
			list_add(&ids, word);
		sure &= ids.count > before && !site_is_pattern(word) && !strstr(word, "://") &&
			!strchr(word, '@');
	}
	for (size_t i = 0; sure && i < ids.count; i++)
		past_player_narrow(player, ids.items[i]);
	list_free(&ids, NULL);
}

void past_player_pace(struct past_player *player, bool (*pace)(void *), void *context)
{
	player->pace = pace;
	player->context = context;
}

static int64_t reached(const struct past_player *player)
{
	return loop_wall(player->playback.site->loop);
}

static bool rest(struct past_player *player, struct error *err)
{
	if (clock_monotonic() - player->rested >= SLICE && task_current()) {
		task_wait(0);
		player->rested = clock_monotonic();
	}
	return (!task_cancelled() && (!player->pace || player->pace(player->context))) ||
	       past_cancelled(player->past, err);
}

static bool parse_next(struct past_player *player)
{
	while (!player->next.json && player->offset < player->text.length) {
		const char *line = player->text.data + player->offset;
		const char *end = memchr(line, '\n', player->text.length - player->offset);

		player->offset += (size_t)(end + 1 - line);
		if (capture_parse(line, (size_t)(end - line), &player->next, NULL) ==
		    CAPTURE_RECORD)
			break;
		record_free(&player->next);
		past_name_damage(player->past, &player->segment, false, true);
	}
	return player->next.json;
}

static bool pass_time(struct past_player *player, int64_t position, struct error *err)
{
	while (!playback_approach(&player->playback, position))
		if (!rest(player, err))
			return false;
	return true;
}

/* A rule of one segment may have been changed by the next, so each fresh start takes its own. */
static void drop_rules(struct past_player *player)
{
	rules_stop(player->rules);
	player->rules = NULL;
	site_drop_rules(player->playback.site);
}

static void start_afresh(struct past_player *player)
{
	playback_restart(&player->playback);
	drop_rules(player);
}

/* A line of a driver that this version lacks is of no use, and no damage. */
static bool play_text(struct past_player *player, int64_t until, struct error *err)
{
	struct playback *playback = &player->playback;
	struct record *next = &player->next;

	while (parse_next(player) && next->wall <= until) {
		if (!pass_time(player, playback_due(playback, next), err))
			return false;
		if (next->type == RECORD_HEADER && !json_get(next->json, "part"))
			drop_rules(player);
		if (!player->rules && next->type >= RECORD_STATE)
			player->rules = rules_start(playback->site);
		playback_apply(playback, next, NULL);
		record_free(next);
		if (!rest(player, err))
			return false;
	}
	/* Nothing is known past the cut in a segment that was closed. */
	bool cut = !next->json && !player->whole && player->segment.closed;
	int64_t left =
		cut || !playback->begun ? 0 : MIN(until, player->segment.end) - reached(player);

	return pass_time(player, playback->position + MIN(left, DAY), err);
}

/* Makes it the segment being played. One that is damaged has no lines. */
static bool load(struct past_player *player, const struct segment *given, bool again,
		 struct error *err)
{
	struct segment segment = *given;
	bool goes_on = player->playback.begun && player->whole && player->text.length &&
		       !player->next.json && segment_follows(&player->segment, &segment);
	enum loaded loaded = past_load(player->past, &segment,
				       (struct sieve){ .ids = &player->ids }, &player->text, err);

	player->segment = segment;
	player->whole = loaded != LOADED_PART;
	if (!again) {
		player->offset = 0;
		record_free(&player->next);
	}
	if (!again && !goes_on)
		start_afresh(player);
	if (loaded == LOADED_FAILED)
		player->segment.number = 0;
	return loaded != LOADED_FAILED;
}

bool past_player_take(struct past_player *player, const struct segment *segment, int64_t until,
		      struct error *err)
{
	return load(player, segment, false, err) && play_text(player, until, err);
}

/* The first whose number is at least that. */
static const struct segment *segment_from(const struct past *past, unsigned number)
{
	LIST_EACH (&past->segments, const struct segment, segment)
		if (segment->number >= number)
			return segment;
	return NULL;
}

bool past_player_play(struct past_player *player, int64_t until, struct error *err)
{
	const struct segment *segment = segment_from(player->past, player->segment.number);
	bool grown = segment && segment->number == player->segment.number &&
		     !player->segment.closed &&
		     (segment->closed || segment->end > player->segment.end) &&
		     until > player->segment.end;

	if ((grown && !load(player, segment, true, err)) || !play_text(player, until, err))
		return false;
	while (until > player->segment.end &&
	       (segment = segment_from(player->past, player->segment.number + 1)) &&
	       segment->start <= until)
		if (!past_player_take(player, segment, until, err))
			return false;
	return true;
}

static const struct segment *lead_in(const struct past *past, const struct segment *segment,
				     int64_t from)
{
	const struct segment *before = segment_from(past, segment->number - 1);

	return from < segment->start && segment_follows(before, segment) ? before : NULL;
}

bool past_player_seek(struct past_player *player, int64_t wall, int64_t lead, struct error *err)
{
	if (!past_holds(player->past, wall, err))
		return false;
	const struct segment *segment = past_segment_at(player->past, wall);
	const struct segment *before = lead_in(player->past, segment, wall - lead);
	bool ahead = player->playback.begun && wall >= reached(player) &&
		     (player->segment.number == segment->number ||
		      segment_follows(&player->segment, segment));

	if (!ahead)
		player->segment.number = 0;
	if (ahead ? !past_player_play(player, wall, err)
		  : (before && !past_player_take(player, before, FOREVER, err)) ||
			    !past_player_take(player, segment, wall, err))
		return false;
	if (player->playback.begun && reached(player) + SEGMENT_MARK_EVERY + 3 * SECOND >= wall)
		return true;
	char *path = segment_path(player->past->folder, segment);

	error_set(err, ERR_FILE, _("%s is lost: %s is damaged or cut short"),
		  clock_local(wall).text, path);
	free(path);
	return false;
}

bool past_player_scan(struct past_player *player, int64_t since, int64_t until, struct error *err)
{
	player->segment.number = 0;
	LIST_EACH (&player->past->segments, const struct segment, segment)
		if (segment_touches(segment, since, until) &&
		    !past_player_take(player, segment, until, err))
			return false;
	return true;
}

void past_player_free(struct past_player *player)
{
	if (!player)
		return;
	rules_stop(player->rules);
	site_free(player->playback.site);
	playback_free(&player->playback);
	record_free(&player->next);
	buffer_free(&player->text);
	list_free(&player->ids, free);
	free(player);
}
