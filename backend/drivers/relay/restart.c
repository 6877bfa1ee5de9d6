/* What a new timer table does to the outputs: the board starts every timer afresh. */
#include <stdlib.h>

#include "backend/drivers/relay/board.h"

/* The outputs of the table's running timers that switch on and off, or that do not. */
static uint32_t driven(const struct relay_schedule *schedule, const uint8_t *now, bool cycling)
{
	uint32_t mask = 0;

	for (int i = 0; i < schedule->count; i++) {
		const struct relay_timer *timer = &schedule->timers[i];

		if (timer->channel < RELAY_CHANNELS && relay_timer_runs(timer, now) &&
		    relay_timer_cycles(timer) == cycling)
			mask |= UINT32_C(1) << timer->channel;
	}
	return mask;
}

/* Without a clock, an output is safe only if each of its timers stays as it is. */
static uint32_t altered(const struct relay_schedule *before, const struct relay_schedule *after)
{
	uint32_t mask = 0;

	for (int i = 0; i < before->count; i++) {
		const struct relay_timer *timer = &before->timers[i];

		if (timer->channel < RELAY_CHANNELS && relay_timer_runs(timer, NULL) &&
		    !relay_schedule_has(after, timer))
			mask |= UINT32_C(1) << timer->channel;
	}
	return mask;
}

bool relay_restart_foresee(struct request *request, const struct relay_schedule *before,
			   const struct relay_schedule *after, struct restart *restart)
{
	const struct board *board = relay_board(request);
	struct relay_frame clock = relay_question(PART_CLOCK, 0);
	uint8_t time[RELAY_TIME_BYTES];
	bool answered = !board->lacks[RELAY_READ_CLOCK] &&
			relay_ask(request, &clock, ASK_ONCE) == ANSWER_YES;

	relay_clock_decode(&clock, time);
	if (!relay_need_outputs(request))
		return false;
	const uint8_t *now = answered && relay_time_exists(time) ? time : NULL;
	uint32_t present = relay_mask(board->counts[RELAY_OUTPUT]);

	*restart = (struct restart){ .timed = now != NULL,
				     .before = board->outputs,
				     .steady = driven(after, now, false) & present,
				     .cycling = driven(after, now, true) & present };
	restart->orphaned = now ? (driven(before, now, false) | driven(before, now, true)) &
					    ~(restart->steady | restart->cycling)
				: altered(before, after);
	return true;
}

/* Appends a sentence whose %s stands for the outputs, unless there are none. */
static void say(struct buffer *out, uint32_t mask, const char *sentence)
{
	struct buffer names = { 0 };

	for (uint32_t rest = mask; rest; rest &= rest - 1)
		buffer_printf(&names, "%sout.%d", names.length ? ", " : "",
			      __builtin_ctz(rest) + 1);
	if (mask) {
		buffer_add_text(out, out->length ? " " : "");
		buffer_printf(out, sentence, names.data);
	}
	buffer_free(&names);
}

void relay_restart_warn(struct buffer *out, const struct restart *restart)
{
	uint32_t rising = restart->steady & ~restart->before;

	buffer_join(out, " ", _("This restarts every timer."));
	if (!restart->timed) {
		say(out, rising | restart->cycling,
		    _("The board's time is not known, so %s may switch on at once."));
		say(out, restart->orphaned & restart->before, _("%s may be left on."));
		return;
	}
	say(out, rising, _("%s will switch on at once."));
	say(out, restart->cycling, _("%s will switch on and off from now."));
	say(out, restart->orphaned & restart->before,
	    _("%s will stay on, with no timer to switch it off."));
	if (!rising && !restart->cycling)
		buffer_join(out, " ", _("No output switches now."));
}

/* An offer is no part of what --yes agreed to in advance, so only a person can take it. */
static bool offer(struct request *request, uint32_t left)
{
	struct buffer text = { 0 };

	if (!request->client || request->client->yes || request->cancelled)
		return false;
	say(&text, left, _("The timers are written, and left %s on. Switch off now?"));
	request->asking = true;
	bool taken = client_confirm(
		request->client,
		&(struct question){ .title = device_label(request->device), .text = text.data });

	request->asking = false;
	buffer_free(&text);
	return taken;
}

/* A write of its own, which passes the guard and is journalled like any other. */
static bool switch_off(struct request *request, int number)
{
	char *assignment = xformat("out.%d=off", number);
	struct list made = { 0 };
	bool off = request_new_sets(request->device, 1, &assignment, &made, NULL);

	if (off) {
		struct request *write = made.items[0];

		request_set_client(write, request->client);
		write->confirmed = true;
		off = request_run(write) == OUTCOME_CONFIRMED;
	}
	list_free(&made, request_free);
	free(assignment);
	return off;
}

static void advise(struct buffer *out, const struct device *device, uint32_t left)
{
	char *first = xformat("out.%d=off", __builtin_ctz(left) + 1);

	say(out, left, _("%s was left on. Switch it off with:"));
	buffer_add_byte(out, ' ');
	relay_format_set(out, device, first);
	for (uint32_t rest = left & (left - 1); rest; rest &= rest - 1)
		buffer_printf(out, " out.%d=off", __builtin_ctz(rest) + 1);
	free(first);
}

void relay_restart_settle(struct request *request, const struct restart *restart,
			  struct buffer *out)
{
	const struct board *board = relay_board(request);

	if (!(restart->steady & ~restart->before) && !restart->orphaned)
		return;
	bool seen = request_pause(request, RELAY_SETTLE_TIME) &&
		    board->wire->read(request, ASK_ONCE) == ANSWER_YES;
	uint32_t left = restart->orphaned & (seen ? board->outputs : restart->before);
	uint32_t ended = 0;

	if (seen)
		say(out, restart->steady & ~restart->before & board->outputs, _("%s went on."));
	request_give_turn(request, device_turn(request->device));
	for (uint32_t rest = left && seen && offer(request, left) ? left : 0; rest;
	     rest &= rest - 1)
		if (switch_off(request, __builtin_ctz(rest) + 1))
			ended |= UINT32_C(1) << __builtin_ctz(rest);
	say(out, ended, _("%s was switched off."));
	if (left & ~ended)
		advise(out, request->device, left & ~ended);
}
