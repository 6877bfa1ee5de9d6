/* The board as a whole: its clock, a reboot, and raw frames. */
#include <stdlib.h>

#include "backend/drivers/relay/board.h"
#include "backend/util/text.h"

/* The board counts whole seconds, from a moment within the second that we cannot know. */
#define CLOCK_TOLERANCE (2 * SECOND)

enum {
	RAW_MAX = 256
};

bool relay_check_clock(const char *text, int64_t *wall, struct error *err)
{
	uint8_t time[RELAY_TIME_BYTES];

	if (clock_parse(text, wall) && relay_time_from_wall(*wall, time))
		return true;
	return fail(
		err, ERR_RANGE,
		_("clock: \"%s\" is no real time of 1900..2155; write it like 2026-03-01T07:30:00"),
		text);
}

/* Gives the write the length of this board's clock. */
static bool confirm_clock(struct request *request, int64_t wall, struct relay_frame *write)
{
	struct relay_frame clock = relay_question(PART_CLOCK, 0);
	uint8_t before[RELAY_TIME_BYTES], time[RELAY_TIME_BYTES] = { 0 };

	if (!relay_need(request, &clock))
		return false;
	relay_clock_decode(&clock, before);
	relay_time_from_wall(wall, time);
	write->length = clock.length;
	if (!relay_clock_encode(time, write)) {
		request_end(request, OUTCOME_INVALID,
			    _("this board's clock holds only the years 2000..2099"));
		return false;
	}
	return guard_pass(
		request,
		&(struct change){
			.point = "clock",
			.before = relay_time_text(before).text,
			.after = relay_time_text(time).text,
			.warning = _("Timers follow the clock, so their outputs may switch."),
		});
}

static void write_clock(struct request *request, int64_t wall, struct relay_frame *write)
{
	uint8_t time[RELAY_TIME_BYTES] = { 0 };
	struct relay_frame clock = relay_question(PART_CLOCK, 0);
	int64_t began = loop_now(request->site->loop);
	int64_t read = 0;

	relay_time_from_wall(wall, time);
	relay_clock_encode(time, write);
	if (relay_tell(request, write, relay_wait(request)) == ANSWER_NO) {
		relay_refused(request, RELAY_WRITE_CLOCK);
		return;
	}
	if (relay_ask(request, &clock, ASK_FIRMLY) != ANSWER_YES)
		return;
	relay_clock_decode(&clock, time);
	int64_t passed = loop_now(request->site->loop) - began;
	bool right = relay_time_to_wall(time, &read) && read >= wall - CLOCK_TOLERANCE &&
		     read <= wall + passed + CLOCK_TOLERANCE;

	request_end(request, right ? OUTCOME_CONFIRMED : OUTCOME_MISMATCH, _("the clock reads %s"),
		    relay_time_text(time).text);
}

/* Serves `set clock=` and `sync-clock`, which takes the time only once the user has answered. */
void relay_set_clock(struct request *request)
{
	const struct argument *given = request_arg(request, "clock");
	int64_t wall = loop_wall(request->site->loop);
	struct relay_frame write = { .command = RELAY_WRITE_CLOCK };

	if (given)
		relay_check_clock(given->text, &wall, NULL);
	if (confirm_clock(request, wall, &write))
		write_clock(request, given ? wall : loop_wall(request->site->loop) + SECOND / 2,
			    &write);
}

void relay_reboot(struct request *request)
{
	struct relay_frame reboot = { .command = RELAY_REBOOT };

	if (!relay_need_outputs(request) || !guard_pass(request, &(struct change){ 0 }))
		return;
	enum answer answer = relay_tell(request, &reboot, SECOND / 2);

	if (answer == ANSWER_NO && relay_board(request)->reports_success)
		relay_refused(request, RELAY_REBOOT);
	else if (request->written)
		request_end(request, OUTCOME_SENT,
			    _("the link comes back once the board has started"));
}

static bool raw_bytes(const struct request *request, struct buffer *bytes, struct error *err)
{
	LIST_EACH (&request->args, struct argument, word)
		if (!hex_parse(bytes, word->text, err))
			return false;
	if (bytes->length < RELAY_HEADER || bytes->length > RAW_MAX)
		return fail(err, ERR_RANGE, _("a frame has %d..%d bytes, and this one has %zu"),
			    RELAY_HEADER, RAW_MAX, bytes->length);
	const uint8_t *data = (const uint8_t *)bytes->data;

	if ((data[0] == RELAY_WRITE_NAME || data[0] == RELAY_READ_NAME) &&
	    (bytes->length == RELAY_HEADER || data[RELAY_HEADER] >= RELAY_CHANNELS))
		return fail(
			err, ERR_RANGE,
			_("a name's index must be 00..1F; a higher one overwrites other settings"));
	return true;
}

bool relay_check_raw(struct request *request, struct error *err)
{
	struct buffer bytes = { 0 };
	bool good = raw_bytes(request, &bytes, err);

	buffer_free(&bytes);
	return good;
}

static char *meaning_of(struct request *request, const struct buffer *bytes, bool outgoing)
{
	const struct frame frame = {
		.device = request->device,
		.outgoing = outgoing,
		.role = outgoing ? FRAME_COMMAND : FRAME_REPLY,
		.data = (const uint8_t *)bytes->data,
		.length = bytes->length,
	};
	struct meaning meaning = { 0 };

	relay_describe(&frame, &meaning);
	return buffer_take(&meaning.text);
}

static void report_raw(struct request *request, const struct relay_frame *reply, enum answer answer)
{
	struct buffer bytes = { 0 };
	struct buffer hex = { 0 };
	cJSON *row = cJSON_CreateObject();

	buffer_add(&bytes, reply->header, RELAY_HEADER);
	buffer_add(&bytes, reply->payload, reply->length);
	hex_format(&hex, bytes.data, bytes.length);
	char *meaning = meaning_of(request, &bytes, false);

	cJSON_AddStringToObject(row, N_("reply"), buffer_text(&hex));
	cJSON_AddStringToObject(row, N_("meaning"), meaning);
	request_row(request, row);
	request_end(request, answer == ANSWER_YES ? OUTCOME_ACCEPTED : OUTCOME_REFUSED, "%s",
		    meaning);
	free(meaning);
	buffer_free(&bytes);
	buffer_free(&hex);
}

static void send_raw(struct request *request, const struct buffer *bytes)
{
	struct relay_frame frame;

	relay_decode((const uint8_t *)bytes->data, RELAY_HEADER, &frame);
	request_make_way(request);
	if (!request_write(request, NULL, bytes->data, bytes->length))
		return;
	bool reboots = frame.command == RELAY_REBOOT;
	enum answer answer = relay_await(request, &frame, reboots ? SECOND / 2 : FOREVER);

	if (reboots)
		request_end(request, OUTCOME_SENT,
			    _("the link comes back once the board has started"));
	else if (answer != ANSWER_NONE)
		report_raw(request, &frame, answer);
}

void relay_raw(struct request *request)
{
	struct buffer bytes = { 0 };

	raw_bytes(request, &bytes, NULL);
	char *meaning = meaning_of(request, &bytes, true);
	char command = *buffer_text(&bytes);
	const char *warning = command == 0x2C || command == 0x2D
				      ? _("Commands 2C and 2D are not safe to try out.")
				      : NULL;

	if (guard_pass(request, &(struct change){ .after = meaning, .warning = warning }))
		send_raw(request, &bytes);
	free(meaning);
	buffer_free(&bytes);
}
