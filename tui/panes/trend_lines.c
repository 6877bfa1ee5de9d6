#include "tui/panes/trend_lines.h"

#include <stdlib.h>
#include <string.h>

#include "backend/loop/task.h"
#include "tui/commands/blackbox.h"
#include "tui/console/console.h"

enum {
	/* Parts of the width: as fine as the chart's dots, and as the spans that are kept. */
	RESOLUTION = 200,
	STEPS = 1000,
	MARGIN = 4, /* this part is read on either side, so that the cursor can scroll */
};

struct point *line_point_now(const struct line *line)
{
	struct device *device = chronicle_device(console_site(), line->link, line->device_id);

	return device ? point_find(device, line->name) : NULL;
}

static void line_learn(struct line *line, const struct point *point)
{
	xreplace(&line->device, device_label(point->device));
	xreplace(&line->label, point_label(point));
	xreplace(&line->unit, point_unit(point));
	line->words = point->def->spec.words;
	if (point->value.type == VALUE_NONE && line->stepped)
		return;
	line->is_bool = point->value.type == VALUE_BOOL || point->def->spec.type == SPEC_BOOL;
	line->stepped = trend_is_stepped(point) || line->is_bool || line->words;
}

static void line_free(struct line *line)
{
	char *texts[] = { line->link,	line->device_id, line->name,
			  line->device, line->label,	 line->unit };

	for (size_t i = 0; i < COUNT(texts); i++)
		free(texts[i]);
	trend_past_free(&line->past);
	*line = (struct line){ 0 };
}

/* The reading holds on to the lines, so it ends before they change. */
static void start_over(struct lines *lines)
{
	task_abort(lines->task);
	lines->width = 0;
}

void lines_remove(struct lines *lines, size_t index)
{
	if (index >= lines->count)
		return;
	start_over(lines);
	line_free(&lines->items[index]);
	for (lines->count--; index < lines->count; index++)
		lines->items[index] = lines->items[index + 1];
}

static bool is_line(const struct line *line, const struct point *point)
{
	return !strcmp(line->name, point->name) && !strcmp(line->device_id, point->device->id) &&
	       !strcmp(line->link, point->device->link->url);
}

static bool pick_new(const struct lines *lines, size_t kept, const struct list *points,
		     struct list *fresh, struct error *err)
{
	LIST_EACH (points, struct point, point) {
		bool known = list_has(fresh, point);
		double number;

		for (size_t i = 0; i < kept; i++)
			known = known || is_line(&lines->items[i], point);
		if (known)
			continue;
		if (point->value.type == VALUE_TEXT && !trend_number(&point->value, &number))
			return fail(err, ERR_USAGE, _("%s holds text, which has no trend"),
				    point->name);
		if (kept + fresh->count == CHART_LINES)
			return fail(
				err, ERR_USAGE,
				_("A trend holds four points at most; :trend starts a new one"));
		list_add(fresh, point);
	}
	return true;
}

bool lines_set(struct lines *lines, const struct list *points, bool keep, struct error *err)
{
	struct list fresh = { 0 };
	bool good = pick_new(lines, keep ? lines->count : 0, points, &fresh, err);

	while (good && !keep && lines->count)
		lines_remove(lines, 0);
	for (size_t i = 0; good && i < fresh.count; i++) {
		const struct point *point = fresh.items[i];
		struct line *line = &lines->items[lines->count];

		start_over(lines);
		*line = (struct line){ .link = xstrdup(point->device->link->url),
				       .device_id = xstrdup(point->device->id),
				       .name = xstrdup(point->name) };
		line_learn(line, point);
		lines->count++;
	}
	list_free(&fresh, NULL);
	return good;
}

static void take_span(void *past, const struct past_span *span)
{
	trend_past_add(past, (struct trend_span){ .start = span->from,
						  .end = span->to,
						  .min = span->least,
						  .max = span->greatest,
						  .last = span->last,
						  .mean = span->mean });
}

static bool read_line(const struct lines *lines, struct line *line, struct past *record,
		      int64_t last, struct error *err)
{
	/* The device on screen may be of a past that is left meanwhile. */
	struct link link = { .url = line->link };
	struct device device = { .id = line->device_id, .link = &link };
	struct trend_past past = { .to = MIN(lines->to, last), .step = lines->width / STEPS };

	if (!past_trend(record, &device, line->name, lines->from, past.to,
			lines->width / RESOLUTION, take_span, &past, err)) {
		trend_past_free(&past);
		return false;
	}
	trend_past_free(&line->past);
	line->past = past;
	console_redraw();
	return true;
}

static void note_trouble(void *lines, const char *text)
{
	xreplace(&((struct lines *)lines)->trouble, text);
}

static void read_lines(void *context)
{
	struct lines *lines = context;
	struct error err;
	int64_t last = 0;

	lines->task = task_current();
	xreplace(&lines->trouble, NULL);

	struct past *record = blackbox_open(note_trouble, lines, &err);
	bool good = record;
	bool any = good && past_range(record, &lines->reach, &last);

	for (size_t i = 0; any && good && i < lines->count; i++)
		good = read_line(lines, &lines->items[i], record, last, &err);
	if (!good && !task_cancelled())
		note_trouble(lines, err.text);
	past_close(record);
	lines->task = NULL;
	console_redraw();
}

static void ask(struct lines *lines, int64_t from, int64_t to)
{
	struct list ids = { 0 };

	start_over(lines);
	lines->width = to - from;
	lines->from = from - lines->width / MARGIN;
	lines->to = to + lines->width / MARGIN;
	lines->to_now = !feed_moment() && lines->to >= feed_now();
	for (size_t i = 0; i < lines->count; i++)
		list_add(&ids, lines->items[i].device_id);
	feed_ask(&lines->events, lines->from, lines->to_now ? 0 : lines->to, &ids);
	list_free(&ids, NULL);
	if (blackbox_is_on())
		task_run(console_app()->loop, read_lines, lines);
}

void lines_update(struct lines *lines, int64_t from, int64_t width)
{
	bool goes_on = lines->to_now && !feed_moment();

	if (!lines->count)
		return;
	for (size_t i = 0; i < lines->count; i++) {
		struct line *line = &lines->items[i];
		struct point *point = line_point_now(line);
		struct device *device =
			chronicle_device(console_site(), line->link, line->device_id);

		if (device)
			device_want(device);
		if (point)
			line_learn(line, point);
		trend_focus(point);
	}
	if (width != lines->width || from < lines->from || (from + width > lines->to && !goes_on) ||
	    goes_on != lines->to_now)
		ask(lines, from, from + width);
	feed_update(&lines->events);
}

void lines_free(struct lines *lines)
{
	while (lines->count)
		lines_remove(lines, 0);
	feed_free(&lines->events);
	free(lines->trouble);
}
