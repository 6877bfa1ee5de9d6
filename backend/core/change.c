#include "backend/core/change.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/read_only.h"
#include "backend/util/text.h"

/* A value that nothing has renewed for this long is shown with its age. */
#define FRESH_FOR (10 * SECOND)

/* An old value is never passed off as the present one. */
static void describe_point(struct buffer *out, const struct request *request, const char *name,
			   bool with_ages)
{
	const struct argument *argument =
		request->type == REQUEST_SET ? request_arg(request, name) : NULL;
	const struct point *point = point_find(request->device, name);

	if (argument && argument_is_secret(argument)) {
		buffer_add_text(out, SECRET_MASK);
	} else if (!point) {
		buffer_add_text(out, "?");
	} else {
		value_format(out, &point->value);
		if (point->quality != QUALITY_GOOD)
			buffer_printf(out, " (%s%s%s)", _(quality_name(point->quality)),
				      with_ages ? ", " : "",
				      with_ages ? clock_age(point_age(point)).text : "");
	}
}

static char *describe_points(const struct request *request, bool with_names, bool with_ages)
{
	struct buffer text = { 0 };

	LIST_EACH (&request->shown.points, const char, name) {
		buffer_add_text(&text, name_at ? ", " : "");
		if (with_names && request->shown.points.count > 1)
			buffer_printf(&text, "%s=", name);
		describe_point(&text, request, name, with_ages);
	}
	return buffer_take(&text);
}

static char *describe_targets(const struct request *request)
{
	struct buffer text = { 0 };

	LIST_EACH (&request->args, struct argument, argument) {
		buffer_add_text(&text, argument_at ? ", " : "");
		if (argument_is_secret(argument))
			buffer_add_text(&text, SECRET_MASK);
		else
			value_format(&text, &argument->value);
	}
	return buffer_take(&text);
}

static void note_points(struct request *request, const struct change *change)
{
	struct list *names = &request->shown.points;

	list_free(names, free);
	if (change->shows) {
		for (const char *at = change->shows; *at; at += strspn(at, " ")) {
			list_add(names, xstrndup(at, strcspn(at, " ")));
			at += strcspn(at, " ");
		}
	} else if (change->point && change->before) {
		list_add(names, xstrdup(change->point));
	} else if (request->type == REQUEST_SET) {
		LIST_EACH (&request->args, struct argument, argument)
			list_add(names, xstrdup(argument->name));
	}
	free(request->shown.values);
	request->shown.values = describe_points(request, false, false);
	request->shown.time = loop_now(request->site->loop);
	request->shown.worded = change->before != NULL;
}

static void add_warning(struct buffer *warnings, const char *warning)
{
	if (warning && !strstr(buffer_text(warnings), warning))
		buffer_join(warnings, " ", warning);
}

/* With the name server down, an address is just what one would type for the read-only device. */
static void note_doubt(struct request *request, struct buffer *warnings)
{
	const struct link *link =
		request->risk == RISK_STOP ? NULL : read_only_doubt(request->device);

	if (!link)
		return;
	char *warning = xformat(
		_("%s is read-only, and its name could not be looked up: this may be the same equipment."),
		link_label(link));

	add_warning(warnings, warning);
	request->risk = RISK_DISRUPTIVE;
	free(warning);
}

void change_note(struct request *request, const struct change *change)
{
	struct buffer warnings = { 0 };

	xreplace(&request->point, change->point);
	xreplace(&request->before, change->before);
	xreplace(&request->after, change->after);
	xreplace(&request->recovery, change->recovery);
	note_points(request, change);
	if (change->disruptive)
		request->risk = RISK_DISRUPTIVE;
	if (request->action && request->action->warning)
		add_warning(&warnings, _(request->action->warning));
	if (request->type == REQUEST_SET) {
		LIST_EACH (&request->args, struct argument, argument)
			add_warning(&warnings,
				    argument->def->warning ? _(argument->def->warning) : NULL);
		request->before =
			request->before ? request->before : describe_points(request, false, true);
		request->after = request->after ? request->after : describe_targets(request);
	}
	request->before = secret_scrub(request->before);
	request->after = secret_scrub(request->after);
	add_warning(&warnings, change->warning);
	note_doubt(request, &warnings);
	xreplace(&request->warning, warnings.data);
	buffer_free(&warnings);
}

/* The driver's own words stand for as long as the points behind them stay as they were. */
static char *present_value(const struct request *request, bool with_ages)
{
	if (!request->before)
		return NULL;
	char *values = describe_points(request, false, false);
	bool stands = request->shown.worded && !strcmp(values, request->shown.values);

	free(values);
	return stands ? xstrdup(request->before)
		      : describe_points(request, request->shown.worded, with_ages);
}

/* Of what is shown as current. A point that is not good tells its own age. */
static int64_t age_of(const struct request *request)
{
	int64_t most = loop_now(request->site->loop) - request->shown.time;
	int64_t age = request->shown.points.count ? 0 : most;

	LIST_EACH (&request->shown.points, const char, name) {
		const struct point *point = point_find(request->device, name);

		if (!point || point->quality == QUALITY_GOOD)
			age = MAX(age, point ? point_age(point) : most);
	}
	return MIN(age, most);
}

void change_describe(struct buffer *out, const struct request *request, bool with_ages)
{
	char *before = present_value(request, with_ages);
	bool is_a_value = before && before[strspn(before, "*?-")];

	buffer_printf(out, "%s: %s", device_label(request->device), request->command);
	if (before && request->after)
		buffer_printf(out, _("  (now %s, then %s)"), before, request->after);
	else if (before)
		buffer_printf(out, _("  (now %s)"), before);
	else if (request->after)
		buffer_printf(out, "  (%s)", request->after);
	if (with_ages && is_a_value && age_of(request) >= FRESH_FOR)
		buffer_printf(out, _("  [read %s ago]"), clock_age(age_of(request)).text);
	free(before);
}

void change_settle(struct request *request)
{
	char *before = present_value(request, true);

	free(request->before);
	request->before = before;
}
