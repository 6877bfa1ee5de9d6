#include "backend/commission/changes.h"

#include <stdlib.h>
#include <string.h>

#include "backend/commission/action.h"
#include "backend/util/text.h"

/* An output as it was just before a write to its device. */
struct output_state {
	const struct point *point;
	char *found;		       /* NULL if it had no value */
	const struct request *request; /* while the write is in flight */
	bool doubtful;		       /* the write may have worked unseen */
	uint64_t doubted_at;	       /* site->serial */
};

/* The last command for a mode that cannot be read, and so may differ from how it was found. */
struct mode {
	const struct device *device;
	char command[32];
};

struct changes {
	struct site *site;
	struct list states;
	struct list modes; /* struct mode */
};

static char *value_of(const struct point *point)
{
	struct buffer text = { 0 };

	if (point->quality == QUALITY_NONE || point->value.type == VALUE_NONE)
		return NULL;
	value_format(&text, &point->value);
	return buffer_take(&text);
}

static bool differs(const struct output_state *state)
{
	char *now = value_of(state->point);
	bool same = !now || (state->found && !strcmp(now, state->found));

	free(now);
	return !same;
}

static void state_free(void *item)
{
	struct output_state *state = item;

	free(state->found);
	free(state);
}

static struct output_state *state_of(const struct changes *changes, const struct point *point)
{
	LIST_EACH (&changes->states, struct output_state, state)
		if (state->point == point)
			return state;
	return NULL;
}

static bool is_target(const struct request *request, const struct point *point)
{
	return request_arg(request, point->name) ||
	       (request->point && !strcmp(request->point, point->name));
}

/* A tag or a remote control is an output once it is written. */
static bool is_moved_by(const struct request *request, const struct point *point)
{
	unsigned flags = point->def->flags;

	if (request->type != REQUEST_SET && !request->point)
		return flags & POINT_OUTPUT;
	return is_target(request, point) && (is_output(point->device->kind, point->def) ||
					     (flags & POINT_WRITABLE && !(flags & POINT_NOT_LIVE)));
}

static void before_write(struct changes *changes, const struct request *request)
{
	struct device *device = request->device;
	const struct point_def *def = request->point ? device_point(device, request->point) : NULL;

	/* It may never have been read, and must still be followed. */
	if (def && def->flags & POINT_OUTPUT)
		point_open(device, request->point);
	LIST_EACH (&device->points, struct point, point) {
		if (!is_moved_by(request, point) || state_of(changes, point))
			continue;
		struct output_state *state = xcalloc(1, sizeof *state);

		*state = (struct output_state){ point, value_of(point), request, false, 0 };
		list_add(&changes->states, state);
	}
}

/* An output that the write did not move is none of ours, whatever a timer does to it later. */
static void after_write(struct changes *changes, const struct request *request)
{
	bool unsure = request->written &&
		      (request->outcome == OUTCOME_UNKNOWN ||
		       request->outcome == OUTCOME_ACCEPTED || request->outcome == OUTCOME_SENT);

	for (size_t i = changes->states.count; i--;) {
		struct output_state *state = changes->states.items[i];
		bool target = state->point->device == request->device && request->written &&
			      is_target(request, state->point);

		if (target || state->request == request) {
			state->doubtful = unsure && (target || request->outcome == OUTCOME_UNKNOWN);
			state->doubted_at = changes->site->serial;
		}
		if (state->request != request)
			continue;
		state->request = NULL;
		if (!request->written || (!target && !state->doubtful && !differs(state))) {
			list_remove(&changes->states, state);
			state_free(state);
		}
	}
}

static void note_mode(struct changes *changes, const struct request *request)
{
	struct mode *known = NULL;

	LIST_EACH (&changes->modes, struct mode, mode)
		if (mode->device == request->device)
			known = mode;
	if (!known) {
		known = xcalloc(1, sizeof *known);
		known->device = request->device;
		list_add(&changes->modes, known);
	}
	text_copy(known->command, sizeof known->command, request->command);
}

static void on_notice(void *context, const struct notice *notice)
{
	const struct request *request = notice->request;

	if (notice->type == NOTICE_WRITE)
		before_write(context, request);
	else if (request_is_write(request))
		after_write(context, request);
	if (request->written && request->outcome && request->outcome != OUTCOME_REFUSED &&
	    request->action && request->action->flags & ACTION_SETS_MODE)
		note_mode(context, request);
}

struct changes *changes_new(struct site *site)
{
	struct changes *changes = xcalloc(1, sizeof *changes);

	changes->site = site;
	site_listen(site, NOTICE_WRITE | NOTICE_OUTCOME, on_notice, changes);
	return changes;
}

static char *describe(const struct output_state *state)
{
	const struct point *point = state->point;
	const char *device = device_label(point->device);
	const char *found = state->found ? state->found : _("unknown");
	char *now = value_of(point);
	char *line = NULL;

	if (state->doubtful && point->serial <= state->doubted_at)
		line = xformat(_("%s %s may have changed (found %s): the write was not read back"),
			       device, point->name, found);
	else if (differs(state))
		line = xformat(_("%s %s is %s (found %s)"), device, point->name, now, found);
	free(now);
	return line;
}

void changes_list(const struct changes *changes, struct list *lines)
{
	LIST_EACH (&changes->states, struct output_state, state) {
		char *line = describe(state);

		if (line)
			list_add(lines, line);
	}
	LIST_EACH (&changes->modes, struct mode, mode)
		list_add(lines, xformat(_("%s was told \"%s\"; how it was found cannot be read"),
					device_label(mode->device), mode->command));
	LIST_EACH (&changes->site->alarms, struct alarm, alarm)
		if (alarm->shelved_until)
			list_add(lines,
				 xformat(_("%s: the alarm %s is shelved (%s)"),
					 alarm->device ? device_label(alarm->device) : "fieldcon",
					 alarm->name, alarm->text));
}

void changes_free(struct changes *changes)
{
	site_unlisten(changes->site, on_notice, changes);
	list_free(&changes->states, state_free);
	list_free(&changes->modes, free);
	free(changes);
}
