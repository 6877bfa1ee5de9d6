/* A timed pulse. The board has no such command, so the console must switch the output off. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "backend/drivers/relay/board.h"

#define SHORTEST_WAIT (SECOND / 4)
#define ENDING_ROUND (4 * SECOND)
#define ENDING_PAUSE (SECOND / 4)
#define CONSOLE_ENDING (10 * MINUTE)
#define LATE_LIMIT (2 * SECOND)

struct pulse {
	struct request *request;
	struct board *board;
	uint32_t mask;
	char point[16];
	char *recovery;
	int64_t length;
	int64_t began, ended; /* loop time of the two writes */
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
	struct buffer command = { 0 };
	struct buffer warning = { 0 };
	char text[48];

	snprintf(text, sizeof text, "%s=off", pulse->point);
	relay_format_set(&command, pulse->request->device, text);
	pulse->recovery = xformat(_("%s may have been left on. Switch it off with: %s"),
				  pulse->point, buffer_text(&command));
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

	buffer_free(&command);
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

static void hold(struct pulse *pulse)
{
	struct request *request = pulse->request;
	int64_t end = pulse->began + pulse->length;

	/* An input rule undoes the switch within 10 ms, after a reply that said "on". */
	if (pulse->readable && end - now(pulse) > SHORTEST_WAIT + pulse->board->round_trip &&
	    request_pause(request, RELAY_SETTLE_TIME) &&
	    pulse->board->wire->read(request, ASK_ONCE) == ANSWER_YES) {
		pulse->answered = true;
		pulse->seen_on = is_on(pulse);
	}
	while (pulse->seen_on && now(pulse) < end) {
		request_progress(request,
				 (double)(now(pulse) - pulse->began) / (double)pulse->length,
				 _("%s is on"), pulse->point);
		if (!request_pause(request, MIN(end - now(pulse), SECOND / 4)))
			break;
	}
	pulse->cut_short = now(pulse) < end;
}

static bool try_off(struct pulse *pulse)
{
	struct request *request = pulse->request;
	const struct switching off = { RELAY_OFF, pulse->mask, 0 };

	if (!request_await_link(request))
		return false;
	pulse->ended = now(pulse);
	struct receipt receipt = pulse->board->wire->write(request, &off, relay_wait(request));

	if (!pulse->readable)
		return receipt.answer == ANSWER_YES;
	bool off_in_reply = receipt.has_state && !is_on(pulse);

	request_pause(request, RELAY_SETTLE_TIME);
	return pulse->board->wire->read(request, ASK_ONCE) == ANSWER_YES ? !is_on(pulse)
									 : off_in_reply;
}

/* In rounds, so that quitting need not wait for a board that stays away. */
static bool switch_off(struct pulse *pulse)
{
	struct request *request = pulse->request;
	int64_t limit = now(pulse) +
			(request->site->monitoring ? CONSOLE_ENDING : request_time_left(request));

	request_progress(request, -1, _("switching %s off"), pulse->point);
	do {
		int64_t round_end = now(pulse) + ENDING_ROUND;

		request_begin_ending(request, ENDING_ROUND);
		for (int tries = 0; tries < 4 && now(pulse) < round_end; tries++) {
			if (try_off(pulse))
				return true;
			request_pause(request, ENDING_PAUSE);
		}
		pulse->board->left_on |= pulse->mask;
		alarm_raise(request->site, request->device, "output-left-on", "%s",
			    pulse->recovery);
		/* A board that answers and stays on is held by something else. */
		if (request_alive(request) && request->device->heard > pulse->ended)
			return false;
	} while (now(pulse) < limit && !request->cancelled && request->outcome == OUTCOME_PENDING);
	return false;
}

static void report(const struct pulse *pulse)
{
	struct request *request = pulse->request;
	double seconds = (double)(pulse->ended - pulse->began) / SECOND;
	struct buffer why = { 0 };

	relay_explain_rules(&why, pulse->board, pulse->mask);
	if (!pulse->answered)
		request_end(request, OUTCOME_UNKNOWN,
			    _("%s is off now; the board did not say whether it went on"),
			    pulse->point);
	else if (!pulse->seen_on)
		request_end(request, OUTCOME_MISMATCH, _("%s did not stay on, and is off. %s"),
			    pulse->point, buffer_text(&why));
	else if (pulse->cut_short || pulse->ended - pulse->began > pulse->length + LATE_LIMIT)
		request_end(request, OUTCOME_MISMATCH,
			    _("%s is off again, but after %.1f s in place of %g s"), pulse->point,
			    seconds, (double)pulse->length / SECOND);
	else
		request_end(request, pulse->readable ? OUTCOME_CONFIRMED : OUTCOME_ACCEPTED,
			    _("%s was on for %.2f s, and is off"), pulse->point, seconds);
	buffer_free(&why);
}

static void run(struct pulse *pulse)
{
	struct request *request = pulse->request;

	request_extend(request, pulse->length);
	if (!switch_on(pulse))
		return;
	hold(pulse);
	if (!switch_off(pulse)) {
		bool answers = request_alive(request) && request->device->heard > pulse->ended;

		request_end(request, answers ? OUTCOME_MISMATCH : OUTCOME_UNKNOWN, "%s",
			    pulse->recovery);
		return;
	}
	if (!(pulse->board->left_on &= ~pulse->mask))
		alarm_clear(request->site, request->device, "output-left-on");
	report(pulse);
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
	if (confirm(&pulse))
		run(&pulse);
	free(pulse.recovery);
}
