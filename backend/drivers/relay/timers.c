/* Reading and rewriting the timer table. The board takes it only as a whole. */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/relay/board.h"

enum {
	READ_ATTEMPTS = 5
};

struct rewrite {
	struct request *request;
	struct relay_schedule before, after;
	struct restart restart;
	const struct relay_timer *old, *fresh; /* the one timer concerned, where there is one */
};

static enum answer ask_phase(struct request *request, enum relay_phase phase,
			     struct relay_frame *reply, enum patience patience)
{
	*reply = (struct relay_frame){ .command = RELAY_READ_TIMERS, .phase = phase };
	return relay_ask(request, reply, patience);
}

/* Walks the table once, after its count. "Next" moves the board's cursor, so is never repeated. */
static bool walk(struct request *request, int count, struct relay_schedule *schedule)
{
	struct board *board = relay_board(request);
	struct relay_frame reply;
	enum answer answer;

	schedule->count = 0;
	while ((answer = ask_phase(request, RELAY_NEXT, &reply, ASK_ONCE)) == ANSWER_YES &&
	       schedule->count < RELAY_TIMERS_MAX)
		relay_timer_decode(reply.payload, &schedule->timers[schedule->count++]);
	/* The document does not have this phase, so a board may well ignore it. */
	if (answer == ANSWER_NO && !board->ignores_done)
		board->ignores_done =
			ask_phase(request, RELAY_DONE, &reply, ASK_ONCE) != ANSWER_YES;
	board->lacks[RELAY_READ_TIMERS] = false;
	return answer == ANSWER_NO && schedule->count == count;
}

/* All connections share the cursor, so only a table that read the same twice is believed. */
enum answer relay_read_timers(struct request *request, struct relay_schedule *schedule,
			      enum patience patience)
{
	struct relay_schedule earlier = { .count = -1 };
	struct relay_frame reply;

	/* The outputs come first: they show how slow the board is, and which timers can work. */
	if (patience == ASK_FIRMLY && !relay_need_channel(request, RELAY_OUTPUT, 1))
		return ANSWER_NONE;
	for (int attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
		enum answer answer = ask_phase(request, RELAY_START, &reply, patience);

		/* A new board fails the count, as does one whose write was cut off. */
		if (answer == ANSWER_NO && relay_fits_reply(&reply))
			schedule->count = 0;
		else if (answer != ANSWER_YES)
			return answer;
		else if (!walk(request, (int)relay_get(reply.payload, 2), schedule))
			continue;
		if (relay_schedule_equal(schedule, &earlier))
			return ANSWER_YES;
		earlier = *schedule;
	}
	struct point *point = point_find(request->device, "timers");

	if (point)
		point_degrade(point, QUALITY_BAD);
	if (patience == ASK_FIRMLY && request_alive(request))
		request_end(
			request,
			request_is_write(request) && !request->written ? OUTCOME_UNREACHABLE
								       : OUTCOME_UNKNOWN,
			_("the timer table never read the same twice; close the board's other clients"));
	return ANSWER_NONE;
}

static bool need_timers(struct request *request, struct relay_schedule *schedule)
{
	enum answer answer = relay_read_timers(request, schedule, ASK_FIRMLY);

	if (answer == ANSWER_NO)
		relay_refused(request, RELAY_READ_TIMERS);
	return answer == ANSWER_YES;
}

void relay_list_timers(struct request *request)
{
	struct relay_schedule schedule;

	if (!need_timers(request, &schedule))
		return;
	request_rows_from(request, "timers");
	request_answered(request);
}

static enum answer tell_phase(struct request *request, enum relay_phase phase, int number,
			      const struct relay_timer *timer)
{
	struct relay_frame frame = { .command = RELAY_WRITE_TIMERS, .phase = phase };

	frame.length = relay_command(frame.command)->request[phase];
	relay_put(frame.payload, 2, number);
	if (timer)
		relay_timer_encode(timer, frame.payload + 2);
	return relay_tell(request, &frame, FOREVER);
}

/* True once it is committed. */
static bool write_table(struct request *request, const struct relay_schedule *schedule,
			const char *recovery)
{
	enum answer answer = tell_phase(request, RELAY_START, schedule->count, NULL);

	if (answer == ANSWER_NO)
		relay_refused(request, RELAY_WRITE_TIMERS);
	if (answer == ANSWER_NO || !request->written)
		return false;
	for (int i = 0; i < schedule->count && answer == ANSWER_YES; i++)
		answer = tell_phase(request, RELAY_NEXT, i, &schedule->timers[i]);
	if (answer == ANSWER_YES)
		answer = tell_phase(request, RELAY_DONE, 0, NULL);
	if (answer != ANSWER_YES)
		request_end(request, answer == ANSWER_NO ? OUTCOME_REFUSED : OUTCOME_UNKNOWN,
			    _("the write stopped half-way, so no timer may be running. %s"),
			    recovery);
	return answer == ANSWER_YES;
}

static void end_stored(const struct rewrite *rewrite)
{
	struct request *request = rewrite->request;
	const char *warning = rewrite->fresh ? relay_timer_warning(rewrite->fresh) : NULL;
	/* A write that was cut off reads just the same. */
	bool unseen = relay_board(request)->timers_void;
	struct buffer notes = { 0 };

	if (unseen)
		buffer_add_text(&notes,
				_("It reports no stored table, so the write was not seen to end."));
	if (warning)
		buffer_join(&notes, " ", warning);
	relay_restart_settle(request, &rewrite->restart, &notes);
	request_end(request, unseen ? OUTCOME_ACCEPTED : OUTCOME_CONFIRMED,
		    _("timers on the board: %d. %s"), rewrite->after.count, buffer_text(&notes));
	buffer_free(&notes);
}

static void read_back(const struct rewrite *rewrite, const char *recovery)
{
	struct request *request = rewrite->request;
	struct relay_schedule stored;

	if (relay_read_timers(request, &stored, ASK_FIRMLY) != ANSWER_YES)
		request_end(request, OUTCOME_UNKNOWN, _("the new table could not be read back. %s"),
			    recovery);
	else if (relay_schedule_equal(&stored, &rewrite->after))
		end_stored(rewrite);
	else if (relay_schedule_equal(&stored, &rewrite->before))
		request_end(request, OUTCOME_MISMATCH, _("the board still holds the old timers"));
	else
		request_end(request, OUTCOME_MISMATCH,
			    _("the board holds neither the old timers nor the new. %s"), recovery);
}

static char *recovery_text(const struct rewrite *rewrite)
{
	struct buffer assignment = { 0 };
	struct buffer command = { 0 };

	buffer_add_text(&assignment, "timers=");
	relay_schedule_format(&assignment, &rewrite->before, relay_board(rewrite->request)->unit);
	relay_format_set(&command, rewrite->request->device, buffer_text(&assignment));
	char *text = xformat(_("Put the old timers back with: %s"), buffer_text(&command));

	buffer_free(&assignment);
	buffer_free(&command);
	return text;
}

static const char *first_warning(const struct rewrite *rewrite)
{
	const char *warning = NULL;

	if (rewrite->old || rewrite->fresh)
		return rewrite->fresh ? relay_timer_warning(rewrite->fresh) : NULL;
	for (int i = 0; i < rewrite->after.count && !warning; i++)
		warning = relay_timer_warning(&rewrite->after.timers[i]);
	return warning;
}

static bool confirm(const struct rewrite *rewrite, const char *recovery)
{
	int unit = relay_board(rewrite->request)->unit;
	struct change change = { .point = "timers", .recovery = recovery };
	struct buffer warning = { 0 };
	struct buffer before = { 0 };
	struct buffer after = { 0 };

	if (rewrite->old)
		relay_timer_describe(&before, rewrite->old, unit);
	if (rewrite->fresh)
		relay_timer_describe(&after, rewrite->fresh, unit);
	if (rewrite->old || rewrite->fresh) {
		change.before = rewrite->old ? before.data : "-";
		change.after = rewrite->fresh ? after.data : "-";
	}
	relay_restart_warn(&warning, &rewrite->restart);
	if (first_warning(rewrite))
		buffer_join(&warning, " ", first_warning(rewrite));
	change.warning = warning.data;
	bool passed = guard_pass(rewrite->request, &change);

	buffer_free(&warning);
	buffer_free(&before);
	buffer_free(&after);
	return passed;
}

static bool table_fits(const struct rewrite *rewrite)
{
	const struct relay_schedule *after = &rewrite->after;
	int most = MAX(RELAY_TIMERS_USUAL, rewrite->before.count);

	if (after->count > most) {
		request_end(rewrite->request, OUTCOME_INVALID,
			    _("the board holds at most %d timers"), most);
		return false;
	}
	return !rewrite->fresh ||
	       relay_need_channel(rewrite->request, RELAY_OUTPUT, rewrite->fresh->channel + 1);
}

/* Another client may have edited the table while the user was asked. */
static bool unchanged(const struct rewrite *rewrite)
{
	struct relay_schedule present;

	if (!need_timers(rewrite->request, &present))
		return false;
	if (relay_schedule_equal(&present, &rewrite->before))
		return true;
	request_end(
		rewrite->request, OUTCOME_INVALID,
		_("the timers changed in the meantime, so nothing was sent; look again and repeat"));
	return false;
}

static bool foresee(struct rewrite *rewrite)
{
	return relay_restart_foresee(rewrite->request, &rewrite->before, &rewrite->after,
				     &rewrite->restart);
}

/* An output that was switched off while the user was asked would come back on unannounced. */
static bool as_foreseen(struct rewrite *rewrite)
{
	const struct restart told = rewrite->restart;

	if (!foresee(rewrite))
		return false;
	if (!(told.steady & told.before & rewrite->restart.steady & ~rewrite->restart.before))
		return true;
	request_end(
		rewrite->request, OUTCOME_INVALID,
		_("an output changed in the meantime, so nothing was sent; look again and repeat"));
	return false;
}

static void perform(struct rewrite *rewrite)
{
	char *recovery = recovery_text(rewrite);

	if (table_fits(rewrite) && foresee(rewrite) && confirm(rewrite, recovery) &&
	    unchanged(rewrite) && as_foreseen(rewrite) &&
	    write_table(rewrite->request, &rewrite->after, recovery))
		read_back(rewrite, recovery);
	free(recovery);
}

/* A form leaves a key empty where the shell leaves it out. Returns how many were given. */
static int gather(const struct request *request, const char *settings[TIMER_KEYS])
{
	int count = 0;

	for (int key = 0; key < TIMER_KEYS; key++) {
		const struct argument *given = request_arg(request, relay_timer_keys[key]);

		settings[key] = given && *given->text ? given->text : NULL;
		count += settings[key] != NULL;
	}
	return count;
}

static bool make_timer(const struct request *request, struct relay_timer *timer, struct error *err)
{
	const char *settings[TIMER_KEYS];

	gather(request, settings);
	return relay_timer_make(timer, settings, relay_board(request)->unit, err);
}

bool relay_check_timer_add(struct request *request, struct error *err)
{
	struct relay_timer timer;

	return make_timer(request, &timer, err);
}

bool relay_check_timer_edit(struct request *request, struct error *err)
{
	const char *settings[TIMER_KEYS];

	return gather(request, settings) ||
	       fail(err, ERR_USAGE, _("say what to change, such as enabled=off or end=08:30"));
}

static bool begin(struct rewrite *rewrite)
{
	if (!need_timers(rewrite->request, &rewrite->before))
		return false;
	rewrite->after = rewrite->before;
	return true;
}

/* The place of the timer that the request names, or -1 once the request has ended. */
static int chosen_timer(struct rewrite *rewrite)
{
	int number = (int)request_arg(rewrite->request, "timer")->value.number;

	if (!begin(rewrite))
		return -1;
	if (number <= rewrite->before.count) {
		rewrite->old = &rewrite->before.timers[number - 1];
		return number - 1;
	}
	if (rewrite->before.count)
		request_end(rewrite->request, OUTCOME_INVALID,
			    _("the board has no timer %d; its timers are 1..%d"), number,
			    rewrite->before.count);
	else
		request_end(rewrite->request, OUTCOME_INVALID, _("the board has no timers"));
	return -1;
}

void relay_timer_add(struct request *request)
{
	struct rewrite rewrite = { .request = request };
	struct relay_schedule *after = &rewrite.after;
	struct relay_timer timer;

	make_timer(request, &timer, NULL);
	if (!begin(&rewrite))
		return;
	if (after->count < RELAY_TIMERS_MAX)
		after->timers[after->count] = timer;
	after->count++;
	rewrite.fresh = &timer;
	perform(&rewrite);
}

void relay_timer_change(struct request *request)
{
	struct rewrite rewrite = { .request = request };
	const char *settings[TIMER_KEYS];
	int at = chosen_timer(&rewrite);
	struct error err;

	if (at < 0)
		return;
	gather(request, settings);
	rewrite.fresh = &rewrite.after.timers[at];
	if (relay_timer_edit(&rewrite.after.timers[at], settings, relay_board(request)->unit, &err))
		perform(&rewrite);
	else
		request_end(request, OUTCOME_INVALID, "%s", err.text);
}

void relay_timer_delete(struct request *request)
{
	struct rewrite rewrite = { .request = request };
	struct relay_timer *timers = rewrite.after.timers;
	int at = chosen_timer(&rewrite);

	if (at < 0)
		return;
	rewrite.after.count--;
	memmove(timers + at, timers + at + 1, (rewrite.after.count - at) * sizeof *timers);
	perform(&rewrite);
}

void relay_set_timers(struct request *request)
{
	struct rewrite rewrite = { .request = request };
	const struct board *board = relay_board(request);

	if (!begin(&rewrite))
		return;
	relay_schedule_parse(&rewrite.after, request_arg(request, "timers")->text, board->unit,
			     NULL);
	for (int i = 0; i < rewrite.after.count; i++) {
		const struct relay_timer *timer = &rewrite.after.timers[i];

		if (timer->options & TIMER_ENABLED && !relay_schedule_has(&rewrite.before, timer) &&
		    !relay_need_channel(request, RELAY_OUTPUT, timer->channel + 1))
			return;
	}
	perform(&rewrite);
}
