/* A timed pulse. The board has no such command, so the console must switch the output off. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "backend/drivers/relay/board.h"

#define SHORTEST_WAIT (SECOND / 4)
#define ENDING_PAUSE (SECOND / 4)
#define LAST_LOOK 50 /* ms before the end, besides two round trips */
#define LATE_LIMIT (2 * SECOND)

struct pulse {
	struct request *request;
	struct board *board;
	uint32_t mask;
	char point[16], assignment[24];
	struct ending ending;
	char *recovery;
	int64_t length;
	int64_t began, ended;	    /* loop time of the two writes */
	int64_t last_on, first_off; /* of the readings that showed it so in between, or 0 */
	bool readable, answered, seen_on, cut_short;
};

static int64_t now(const struct pulse *pulse)
{
	return loop_now(pulse->request->site->loop);
}

static bool is_on(const struct pulse *pulse)
{
	return pulse->board->outputs & pulse->mask;
}

static bool confirm(struct pulse *pulse)
{
	struct buffer warning = { 0 };

	if (is_on(pulse))
		buffer_add_text(&warning,
				_("The output is on already, and will be off afterwards."));
	else
		buffer_printf(&warning, _("The output is on for %g s in between."),
			      (double)pulse->length / SECOND);
	relay_explain_rules(&warning, pulse->board, pulse->mask);
	bool passed = guard_pass(pulse->request, &(struct change){
							 .point = pulse->point,
							 .before = !pulse->readable ? "?"
								   : is_on(pulse)   ? "on"
										    : "off",
							 .after = "off",
							 .warning = warning.data,
							 .recovery = pulse->recovery,
						 });

	buffer_free(&warning);
	return passed;
}

/* False if nothing can be on, so that there is nothing to end. */
static bool switch_on(struct pulse *pulse)
{
	struct request *request = pulse->request;
	const struct switching on = { RELAY_ON, pulse->mask, pulse->mask };
	int64_t wait = MIN(relay_wait(request), MAX(pulse->length, SHORTEST_WAIT));

	pulse->began = now(pulse);
	struct receipt receipt = pulse->board->wire->write(request, &on, wait);

	if (receipt.answer == ANSWER_NO)
		relay_refused(request, RELAY_ON);
	pulse->answered = receipt.answer == ANSWER_YES;
	pulse->seen_on = receipt.has_state ? is_on(pulse) : pulse->answered && !pulse->readable;
	if (pulse->answered && !receipt.has_state && pulse->readable)
		pulse->seen_on =
			pulse->board->wire->read(request, ASK_ONCE) == ANSWER_YES && is_on(pulse);
	return request->written && receipt.answer != ANSWER_NO;
}

static int64_t look_period(const struct pulse *pulse)
{
	return MIN(MAX(pulse->length / 20, RELAY_SETTLE_TIME), SECOND);
}

/* A board that does not answer must not hold the "off" up, so the reading ends with the pulse. */
static void look(struct pulse *pulse, int64_t end)
{
	struct request *request = pulse->request;
	int64_t spare = MAX(request_time_left(request) - (end - now(pulse)), 0);

	request_extend(request, -spare);
	bool answered = pulse->board->wire->read(request, ASK_ONCE) == ANSWER_YES;

	request_extend(request, spare);
	pulse->answered |= answered;
	if (answered && is_on(pulse) && !(pulse->board->seen_off & pulse->mask)) {
		pulse->seen_on = true;
		pulse->last_on = now(pulse);
	}
}

/* An input rule, a timer or another client may end it early, and few boards say so unasked. */
static void hold(struct pulse *pulse)
{
	struct request *request = pulse->request;
	struct board *board = pulse->board;
	int64_t end = pulse->began + pulse->length;
	int64_t pause = RELAY_SETTLE_TIME;

	board->seen_off &= ~pulse->mask;
	pulse->last_on = now(pulse);
	while (now(pulse) < end && !pulse->first_off) {
		int64_t to_last = end - now(pulse) - LAST_LOOK - 2 * board->round_trip;
		bool looks = pulse->readable && to_last > LAST_LOOK;

		if (pulse->seen_on)
			request_progress(request,
					 (double)(now(pulse) - pulse->began) /
						 (double)pulse->length,
					 _("%s is on"), pulse->point);
		if (!request_pause(request, MIN(looks ? to_last : end - now(pulse), pause)))
			break;
		if (looks && now(pulse) < end)
			look(pulse, end);
		if (board->seen_off & pulse->mask)
			pulse->first_off = now(pulse);
		if (!pulse->seen_on)
			break;
		pause = look_period(pulse);
	}
	pulse->cut_short = now(pulse) < end;
}

static bool try_off(struct request *request, uint32_t mask, int64_t *sent)
{
	const struct board *board = relay_board(request);
	const struct switching off = { RELAY_OFF, mask, 0 };

	if (!request_await_link(request) || !request_take_turn(request, &request->device->turn))
		return false;
	*sent = loop_now(request->site->loop);
	struct receipt receipt = board->wire->write(request, &off, relay_wait(request));

	if (!relay_can_read(board, mask))
		return receipt.answer == ANSWER_YES;
	bool off_in_reply = receipt.has_state && !(board->outputs & mask);

	request_pause(request, RELAY_SETTLE_TIME);
	return board->wire->read(request, ASK_ONCE) == ANSWER_YES ? !(board->outputs & mask)
								  : off_in_reply;
}

static enum ending_result attempt_off(struct request *request, int number, void *context)
{
	struct pulse *pulse = context;
	int64_t sent = FOREVER;

	for (int tries = 0; tries < 4 && request_time_left(request); tries++) {
		bool off = try_off(request, UINT32_C(1) << (number - 1), &sent);

		if (off && pulse)
			pulse->ended = sent;
		if (off)
			return ENDING_SEEN;
		request_pause(request, ENDING_PAUSE);
	}
	/* A board that answers and stays on is held by something else. */
	return request_alive(request) && request->device->heard > sent ? ENDING_RESISTED
								       : ENDING_UNSEEN;
}

const struct ending_def relay_pulse_end = {
	.alarm = "output-left-on",
	.command = "set",
	.round = 4 * SECOND,
	.attempt = attempt_off,
};

static double seconds_to(const struct pulse *pulse, int64_t time)
{
	return (double)(time - pulse->began) / SECOND;
}

static bool went_unwatched(const struct pulse *pulse)
{
	int64_t until = MIN(pulse->ended, pulse->began + pulse->length);

	return pulse->readable &&
	       until - pulse->last_on > look_period(pulse) + SECOND + 3 * pulse->board->round_trip;
}

static void report(const struct pulse *pulse)
{
	struct request *request = pulse->request;
	double seconds = seconds_to(pulse, pulse->ended);
	double asked = (double)pulse->length / SECOND;
	bool on_time =
		!pulse->cut_short && pulse->ended - pulse->began <= pulse->length + LATE_LIMIT;
	struct buffer why = { 0 };

	relay_explain_rules(&why, pulse->board, pulse->mask);
	if (!why.length)
		buffer_add_text(
			&why, _("A timer, an input rule or another client may have switched it."));
	if (!pulse->answered)
		request_end(request, OUTCOME_UNKNOWN,
			    _("%s is off now; the board did not say whether it went on"),
			    pulse->point);
	else if (!pulse->seen_on)
		request_end(request, OUTCOME_MISMATCH, _("%s did not stay on, and is off. %s"),
			    pulse->point, buffer_text(&why));
	else if (pulse->first_off)
		request_end(request, OUTCOME_MISMATCH,
			    _("%s went off after %.2f to %.2f s in place of %g s, and is off. %s"),
			    pulse->point, seconds_to(pulse, pulse->last_on),
			    seconds_to(pulse, pulse->first_off), asked, buffer_text(&why));
	else if (went_unwatched(pulse))
		request_end(
			request, on_time ? OUTCOME_UNKNOWN : OUTCOME_MISMATCH,
			_("%s was last seen on after %.1f s of %g s, and is off since %.1f s at the latest"),
			pulse->point, seconds_to(pulse, pulse->last_on), asked, seconds);
	else if (!on_time)
		request_end(request, OUTCOME_MISMATCH,
			    _("%s is off again, but after %.1f s in place of %g s"), pulse->point,
			    seconds, asked);
	else if (!pulse->readable)
		request_end(
			request, OUTCOME_ACCEPTED,
			_("the board took \"on\" for %s, and \"off\" %.2f s later; it cannot be read back"),
			pulse->point, seconds);
	else
		request_end(request, OUTCOME_CONFIRMED, _("%s was on for %.2f s, and is off"),
			    pulse->point, seconds);
	buffer_free(&why);
}

static void run(struct pulse *pulse)
{
	struct request *request = pulse->request;

	request_extend(request, pulse->length);
	if (!switch_on(pulse))
		return;
	hold(pulse);
	request_progress(request, -1, _("switching %s off"), pulse->point);
	enum ending_result result = ending_run(request, &pulse->ending, pulse);

	if (result == ENDING_SEEN)
		report(pulse);
	else
		request_end(request, result == ENDING_RESISTED ? OUTCOME_MISMATCH : OUTCOME_UNKNOWN,
			    "%s", pulse->recovery);
}

void relay_pulse(struct request *request)
{
	int number = (int)request_arg(request, "output")->value.number;
	struct pulse pulse = {
		.request = request,
		.board = relay_board(request),
		.mask = UINT32_C(1) << (number - 1),
		.length = llround(request_arg(request, "seconds")->value.number * SECOND),
	};

	if (!relay_need_outputs(request) || !relay_need_channel(request, RELAY_OUTPUT, number))
		return;
	snprintf(pulse.point, sizeof pulse.point, "out.%d", number);
	pulse.readable = relay_can_read(pulse.board, pulse.mask);
	snprintf(pulse.assignment, sizeof pulse.assignment, "%s=off", pulse.point);
	char *text = xformat(_("%s may have been left on. Switch it off with:"), pulse.point);

	pulse.ending = (struct ending){ &relay_pulse_end, number, pulse.assignment, text };
	pulse.recovery = ending_advice(&pulse.ending, request->device);
	if (confirm(&pulse))
		run(&pulse);
	free(pulse.recovery);
	free(text);
}
