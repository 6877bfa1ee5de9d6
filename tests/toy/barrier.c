/*
 * A whole driver, for a made-up car-park barrier that speaks lines of text over TCP:
 *
 *	STATE?, RAISE, LOWER	each is answered by "ARM up|down CARS"
 *	PASSED PLATE		comes unasked
 *
 * Over UDP, "WHO?" is answered by "BARRIER SERIAL".
 */
#include <stdio.h>
#include <string.h>

#include "backend/core/site.h"
#include "backend/link/search.h"
#include "backend/util/text.h"

static const struct word positions[] = { { 0, "down" }, { 1, "up" }, { 0 } };

static size_t split(struct link *link UNUSED, const uint8_t *data, size_t length, bool quiet)
{
	const uint8_t *end = memchr(data, '\n', length);

	if (end)
		return (size_t)(end + 1 - data);
	return quiet ? length : 0;
}

static enum frame_role role_of(const uint8_t *data)
{
	static const struct word roles[] = {
		{ FRAME_QUERY, "STATE?" }, { FRAME_COMMAND, "RAISE" },	{ FRAME_COMMAND, "LOWER" },
		{ FRAME_REPLY, "ARM " },   { FRAME_REPORT, "PASSED " }, { 0 },
	};

	for (const struct word *role = roles; role->word; role++)
		if (text_starts((const char *)data, role->word))
			return role->number;
	return FRAME_UNKNOWN;
}

static bool is_request(const uint8_t *data, size_t length UNUSED)
{
	return role_of(data) >= FRAME_QUERY;
}

static bool claim(struct frame *frame, struct buffer *masked UNUSED)
{
	frame->role = role_of(frame->data);
	return !frame->topic;
}

static void receive(const struct frame *frame)
{
	const char *line = (const char *)frame->data;
	char word[16], count[16];
	long cars;

	if (sscanf(line, "PASSED %15s", word) == 1) {
		cJSON *fields = cJSON_CreateObject();

		cJSON_AddStringToObject(fields, "plate", word);
		device_event(frame->device, "car-passed", fields, "%s drove through", word);
	} else if (sscanf(line, "ARM %15s %15s", word, count) == 2 &&
		   word_by_text(positions, word) && text_to_integer(count, &cars)) {
		const struct word *position = word_by_text(positions, word);

		if (!cars)
			device_event(frame->device, "lot-empty", NULL, "the car park is empty");
		point_update(frame->device, value_word(positions, position->number), "arm");
		point_update(frame->device, value_number((double)cars), "parked");
		device_deliver(frame->device, position);
	}
}

static void describe(const struct frame *frame, struct meaning *meaning)
{
	const char *line = (const char *)frame->data;

	buffer_printf(&meaning->text, "barrier says %.*s", (int)strcspn(line, "\n"), line);
}

static const struct word *read_position(struct request *request)
{
	return request_ask(request, NULL, "STATE?\n", 7) ? request_receive(request, FOREVER) : NULL;
}

static void get(struct request *request)
{
	if (read_position(request))
		request_answered(request);
}

static void move(struct request *request)
{
	const struct word *wanted = word_by_number(positions, request->action->code);
	const struct word *position = read_position(request);

	if (!position ||
	    !guard_pass(request, &(struct change){ "arm", position->word, wanted->word }) ||
	    !request_write(request, NULL, wanted->number ? "RAISE\n" : "LOWER\n", 6))
		return;
	position = request_receive(request, FOREVER);
	if (position)
		request_end(request, position == wanted ? OUTCOME_CONFIRMED : OUTCOME_MISMATCH,
			    "the arm is %s", position->word);
}

static void ask(struct buffer *out, const struct search *search UNUSED)
{
	buffer_add_text(out, "WHO?");
}

static cJSON *read_answer(const char *from, const void *data, size_t length UNUSED)
{
	char serial[16];
	cJSON *row = sscanf(data, "BARRIER %15s", serial) == 1 ? cJSON_CreateObject() : NULL;

	if (row) {
		cJSON_AddStringToObject(row, "address", from);
		cJSON_AddStringToObject(row, "uid", serial);
		json_printf(row, "url", "barrier://%s", from);
	}
	return row;
}

static const struct point_def points[] = {
	{ .name = "arm", .label = N_("Arm"), .spec = { .type = SPEC_WORD, .words = positions } },
	{ .name = "parked", .label = N_("Parked"), .unit = "cars" },
	{ 0 },
};

static const struct action_def actions[] = {
	{ .name = "raise",
	  .help = N_("Raise the arm"),
	  .risk = RISK_CONTROL,
	  .flags = ACTION_UNDOABLE,
	  .code = 1,
	  .run = move },
	{ .name = "lower",
	  .help = N_("Lower the arm"),
	  .risk = RISK_CONTROL,
	  .flags = ACTION_UNDOABLE,
	  .run = move },
	{ 0 },
};

static const struct undoing undoings[] = {
	{ "arm", "down", NULL, "lower" },
	{ "arm", "up", NULL, "raise" },
	{ 0 },
};

static const struct event_def events[] = { { "car-passed", EVENT_JOURNALLED }, { 0 } };
static const struct tile_def tile = { N_("Car parks"), .points = { "parked", "arm" } };

static const struct kind barrier_kind = {
	.name = "barrier",
	.label = N_("Car-park barrier"),
	.points = points,
	.actions = actions,
	.undoings = undoings,
	.events = events,
	.tile = &tile,
	.poll_period = SECOND,
	.poll = get,
	.get = get,
};

static const struct scheme schemes[] = {
	{ "barrier", "tcp", 7400, &barrier_kind, "barrier://HOST[:7400]" },
	{ 0 },
};

static const struct discovery discoveries[] = {
	{ .finds = N_("barriers"), .port = 7401, .ask = ask, .read = read_answer },
	{ 0 },
};

static const struct driver barrier_driver = {
	.name = "barrier",
	.kinds = (const struct kind *const[]){ &barrier_kind, NULL },
	.schemes = schemes,
	.discoveries = discoveries,
	.welcome = { "barrier://HOST", N_("a car-park barrier") },
	.split = split,
	.quiet_time = SECOND,
	.is_request = is_request,
	.claim = claim,
	.receive = receive,
	.describe = describe,
};
REGISTER(drivers, barrier_driver);
