/* A point's history: from the index where that is fine enough, and else from a replay. */
#include <stdlib.h>
#include <string.h>

#include "backend/monitor/trend.h"
#include "backend/store/past_private.h"

enum {
	/* Bytes on disk, beyond which a coarse index is better than a wait. */
	MOST_REPLAYED = 26 << 20,
	FEW_SEGMENTS = 16,
};

struct tracing {
	struct past *past;
	const char *id, *url, *point;
	int64_t since, until;
	void (*take)(void *context, const struct past_span *span);
	void *context;
	struct past_player *player;
	struct past_span held; /* the sample that holds now; its `from` is 0 if none does */
};

static void hand_out(struct tracing *tracing, struct past_span span)
{
	span.from = MAX(span.from, tracing->since);
	span.to = MIN(span.to, tracing->until);
	if (span.from <= span.to)
		tracing->take(tracing->context, &span);
}

static void end_held(struct tracing *tracing)
{
	tracing->held.to = loop_wall(past_player_site(tracing->player)->loop);
	if (tracing->held.from)
		hand_out(tracing, tracing->held);
	tracing->held.from = 0;
}

static void hold(struct tracing *tracing, const struct point *point)
{
	double number;

	if (point->quality == QUALITY_GOOD && trend_number(&point->value, &number))
		tracing->held = (struct past_span){
			loop_wall(point->device->site->loop), 0, number, number, number, number
		};
}

static bool is_traced(const struct tracing *tracing, const struct point *point)
{
	return !strcmp(point->name, tracing->point) && !strcmp(point->device->id, tracing->id) &&
	       !strcmp(point->device->link->url, tracing->url);
}

static void on_notice(void *context, const struct notice *notice)
{
	struct tracing *tracing = context;

	if (notice->point && !is_traced(tracing, notice->point))
		return;
	end_held(tracing);
	if (notice->point)
		hold(tracing, notice->point);
}

static bool read_slice(const struct tracing *tracing, const cJSON *line, struct past_span *span)
{
	const cJSON *numbers =
		cJSON_GetObjectItemCaseSensitive(json_get(line, "points"), tracing->point);
	const char *url = json_string(line, "link");
	double *fields[] = { &span->least, &span->greatest, &span->last, &span->mean };
	double from;
	double to;

	if (!url || strcmp(url, tracing->url) != 0 || !json_number(json_get(line, "from"), &from) ||
	    !json_number(json_get(line, "to"), &to) || from < 0 || from > to ||
	    to > (double)FOREVER)
		return false;
	for (int i = 0; i < (int)COUNT(fields); i++)
		if (!json_number(
			    cJSON_GetArrayItem(numbers, cJSON_GetArraySize(numbers) > 1 ? i : 0),
			    fields[i]))
			return false;
	span->from = (int64_t)from;
	span->to = (int64_t)to;
	return true;
}

/* Adds its spans, and says whether they will do for the whole segment. */
static enum loaded read_index(const struct tracing *tracing, const struct segment *segment,
			      struct list *spans, struct error *err)
{
	struct list ids = { 0 };
	struct buffer text = { 0 };

	sieve_add_id(&ids, tracing->id);
	enum loaded loaded =
		past_load(tracing->past, segment, (struct sieve){ "slice", &ids }, &text, err);

	for (const char *line = buffer_text(&text), *end; (end = strchr(line, '\n'));
	     line = end + 1) {
		cJSON *json = json_parse(line, (size_t)(end - line), NULL);
		struct past_span span;

		if (read_slice(tracing, json, &span))
			list_add(spans, xmemdup(&span, sizeof span));
		cJSON_Delete(json);
	}
	list_free(&ids, free);
	buffer_free(&text);
	return loaded;
}

static bool trace(struct tracing *tracing, const struct segment *segment, int64_t widest,
		  struct error *err)
{
	struct list spans = { 0 };
	enum loaded loaded = read_index(tracing, segment, &spans, err);
	bool enough = loaded == LOADED_WHOLE;

	LIST_EACH (&spans, const struct past_span, span)
		enough = enough && (span->to - span->from <= widest);
	if (enough) {
		end_held(tracing);
		LIST_EACH (&spans, const struct past_span, span)
			hand_out(tracing, *span);
	}
	list_free(&spans, free);
	return enough || (loaded != LOADED_FAILED &&
			  past_player_take(tracing->player, segment, tracing->until, err));
}

static bool is_too_much(const struct tracing *tracing)
{
	int64_t bytes = 0;
	size_t count = 0;

	LIST_EACH (&tracing->past->segments, const struct segment, segment) {
		if (segment_touches(segment, tracing->since, tracing->until)) {
			bytes += segment->bytes;
			count++;
		}
	}
	return bytes > MOST_REPLAYED && count > FEW_SEGMENTS;
}

bool past_trend(struct past *past, const struct device *device, const char *point, int64_t since,
		int64_t until, int64_t resolution, void (*take)(void *, const struct past_span *),
		void *context, struct error *err)
{
	struct tracing tracing = { past,  device->id, device->link->url,
				   point, since,      until ? until : FOREVER,
				   take,  context,    past_player_new(past) };
	int64_t widest = is_too_much(&tracing) ? FOREVER : 2 * resolution;
	bool good = true;

	past_player_narrow(tracing.player, device->id);
	site_listen(past_player_site(tracing.player), NOTICE_POINT | NOTICE_QUALITY | NOTICE_REWIND,
		    on_notice, &tracing);
	LIST_EACH (&past->segments, const struct segment, segment)
		if (good && segment_touches(segment, since, tracing.until))
			good = trace(&tracing, segment, widest, err);
	end_held(&tracing);
	past_player_free(tracing.player);
	return good;
}
