#include "tui/widgets/value.h"

#include <math.h>
#include <stdio.h>

#include "backend/core/deferred.h"

/* Ages move in steps: a column of them that ticked each second would keep an idle line busy. */
struct stamp age_show(int64_t ms)
{
	int64_t step = (canvas_slow() ? 30 : ms < 30 * SECOND ? 5 : 10) * SECOND;
	struct stamp stamp;

	if (ms >= step)
		return clock_age(ms - ms % step);
	snprintf(stamp.text, sizeof stamp.text, "<%s", clock_age(step).text);
	return stamp;
}

/* A reading in tenths keeps its decimal when that is 0, so that a column does not jitter. */
static bool is_in_tenths(const struct point *point)
{
	const struct value *value = &point->value;

	return value->type == VALUE_NUMBER && value->has_raw && point->def &&
	       point->def->divisor == 10 && fabs(value->raw) < 1e12 &&
	       value->raw == trunc(value->raw) && value->number == value->raw / 10;
}

static void add_value(struct buffer *out, const struct point *point, unsigned flags)
{
	const struct value *value = &point->value;
	const struct word *word = NULL;

	if (value->type == VALUE_TEXT && point->def && point->def->spec.words)
		word = word_by_text(point->def->spec.words, value->text);
	if (word && word->label)
		buffer_add_text(out, _(word->label));
	else if (value->type == VALUE_BOOL)
		buffer_add_text(out, value->number != 0 ? _("on") : _("off"));
	else if (is_in_tenths(point))
		buffer_printf(out, "%.1f", value->number);
	else
		value_format(out, value);
	if (value->type == VALUE_NUMBER && !(flags & SHOW_NO_UNIT) && *point_unit(point))
		buffer_printf(out, " %s", point_unit(point));
}

static void add_quality(struct buffer *out, const struct point *point, unsigned flags)
{
	const char *quality = _(quality_name(point->quality));

	if (flags & SHOW_BRIEF)
		buffer_add_byte(out, '?');
	else if (point->quality == QUALITY_RETAINED)
		buffer_printf(out, " (%s)", quality);
	else
		buffer_printf(out, " (%s %s)", quality, age_show(point_age(point)).text);
}

static void add_deferred(struct buffer *out, const struct point *point)
{
	const struct deferred *deferred = point->def && point->def->flags & POINT_SETTING
						  ? deferred_find(point->device, point->name)
						  : NULL;
	struct buffer stored = { 0 };

	if (!deferred)
		return;
	deferred_format(&stored, deferred->stored);
	if (deferred->reads == READS_STORED)
		buffer_add_text(out, _(" (at restart)"));
	else
		buffer_printf(out, _(" (restart: %s)"), buffer_text(&stored));
	buffer_free(&stored);
}

enum role point_show(struct buffer *out, const struct point *point, unsigned flags)
{
	if (!point || point->quality == QUALITY_NONE) {
		buffer_add_byte(out, '-');
		return ROLE_DIM;
	}
	const struct request *write = device_writing(point->device, point->name);

	add_value(out, point, flags);
	if (point->quality != QUALITY_GOOD)
		add_quality(out, point, flags);
	if (!write && !(flags & SHOW_BRIEF))
		add_deferred(out, point);
	if (write && write->after && !(flags & SHOW_BRIEF) && canvas_measure(write->after) <= 24)
		buffer_printf(out, " " GLYPH_ARROW " %s", write->after);
	if (write) {
		buffer_add_text(out, "…");
		return ROLE_PENDING;
	}
	if (point->quality == QUALITY_BAD)
		return ROLE_WARNING;
	bool on = point->value.type == VALUE_BOOL && point->value.number != 0;

	return point_role(point, on ? ROLE_ACTIVE : ROLE_NORMAL);
}

/* Shortens the text step by step. The sign of an old value is the last thing to go. */
static enum role fit_point(struct buffer *text, const struct point *point, unsigned flags,
			   int width)
{
	const unsigned forms[] = { flags, flags | SHOW_BRIEF, flags | SHOW_BRIEF | SHOW_NO_UNIT };
	enum role role = ROLE_NORMAL;

	for (size_t i = 0; i < COUNT(forms); i++) {
		buffer_clear(text);
		role = point_show(text, point, forms[i]);
		if (canvas_measure(buffer_text(text)) <= width)
			return role;
	}
	if (point && point->quality > QUALITY_GOOD) {
		buffer_clear(text);
		buffer_add_byte(text, '?');
		add_value(text, point, SHOW_NO_UNIT);
	}
	return role;
}

int point_draw(struct canvas canvas, int x, int y, int width, struct point *point, unsigned flags)
{
	struct canvas area = canvas_part(canvas, x, y, width ? width : canvas.width, 1);
	struct buffer text = { 0 };
	enum role role = fit_point(&text, point, flags, area.width);
	int spare = area.width - canvas_measure(buffer_text(&text));
	int start = flags & SHOW_RIGHT ? MAX(spare, 0) : 0;
	int end = canvas_text(area, start, 0, role, buffer_text(&text));

	if (point && point->quality != QUALITY_NONE && !(flags & SHOW_NO_SPOT))
		focus_spot(canvas_part(area, start, 0, MAX(end - start, 1), 1), point->device,
			   point);
	buffer_free(&text);
	return x + end;
}

int point_draw_labelled(struct canvas canvas, int y, const char *label, int label_width,
			struct point *point)
{
	if (!label)
		label = point ? point_label(point) : "";
	canvas_text(canvas_part(canvas, 0, y, label_width - 1, 1), 0, 0, ROLE_DIM, label);
	return point_draw(canvas, label_width, y, 0, point, 0);
}

bool point_number(const struct point *point, double *number)
{
	if (!point || (point->value.type != VALUE_NUMBER && point->value.type != VALUE_BOOL))
		return false;
	*number = point->value.number;
	return true;
}

enum role point_role(const struct point *point, enum role good)
{
	return point && point->quality == QUALITY_GOOD ? good : ROLE_STALE;
}

enum role device_show(struct buffer *out, struct device *device)
{
	static const enum role roles[] = {
		[HEALTH_WAITING] = ROLE_DIM,
		[HEALTH_ONLINE] = ROLE_NORMAL,
		[HEALTH_SILENT] = ROLE_STALE,
		[HEALTH_OFFLINE] = ROLE_STALE,
	};
	bool alarmed = device->alarms.count && alarm_count(device->site, device);
	struct buffer summary = { 0 };

	device_summary(device, &summary);
	buffer_printf(out, "%s%s", alarmed ? GLYPH_ALARM " " : "", buffer_text(&summary));
	buffer_free(&summary);
	if (device_writing(device, NULL)) {
		buffer_add_text(out, "…");
		return alarmed ? ROLE_ALARM : ROLE_PENDING;
	}
	return alarmed ? ROLE_ALARM : roles[device_health(device)];
}

struct stamp device_age(const struct device *device)
{
	if (!device->heard)
		return (struct stamp){ "-" };
	return age_show(loop_now(device->site->loop) - device->heard);
}
