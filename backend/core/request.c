/* Runs a request: waits for its link and its turn, serves its conversation, and ends it once. */
#include "backend/core/request.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/core/read_only.h"
#include "backend/loop/task.h"
#include "backend/util/text.h"

static const struct {
	const char *name;
	int status;
} outcomes[] = {
	[OUTCOME_PENDING] = { N_("pending"), 4 },
	[OUTCOME_ANSWERED] = { N_("answered"), 0 },
	[OUTCOME_CONFIRMED] = { N_("confirmed"), 0 },
	[OUTCOME_ACCEPTED] = { N_("accepted"), 0 },
	[OUTCOME_SENT] = { N_("sent"), 0 },
	[OUTCOME_REFUSED] = { N_("refused"), 1 },
	[OUTCOME_MISMATCH] = { N_("mismatch"), 1 },
	[OUTCOME_INVALID] = { N_("invalid"), 2 },
	[OUTCOME_UNREACHABLE] = { N_("unreachable"), 3 },
	[OUTCOME_UNKNOWN] = { N_("unknown"), 4 },
	[OUTCOME_BLOCKED] = { N_("blocked"), 5 },
};

const char *outcome_name(enum outcome outcome)
{
	return outcomes[outcome].name;
}

int outcome_status(enum outcome outcome)
{
	return outcomes[outcome].status;
}

bool request_is_write(const struct request *request)
{
	return request->risk != RISK_QUERY;
}

int64_t request_time_left(const struct request *request)
{
	return MAX(request->deadline - loop_now(request->site->loop), 0);
}

static bool may_go_on(const struct request *request)
{
	return !request->outcome && (!request->cancelled || request->ending) &&
	       request_time_left(request) > 0;
}

static bool on_its_link(const struct request *request)
{
	const struct link *link = request->device->link;

	return link_connected(link) && link->generation == request->generation &&
	       !request->device->gone;
}

bool request_alive(const struct request *request)
{
	return may_go_on(request) && on_its_link(request);
}

void request_extend(struct request *request, int64_t ms)
{
	request->deadline += ms;
}

void request_begin_ending(struct request *request, int64_t ms)
{
	request->ending = true;
	request->deadline = loop_now(request->site->loop) + ms;
}

void requests_wake(struct link *link)
{
	LIST_EACH (&link->site->requests, struct request, request)
		if (request->device->link == link && !request->asking)
			task_wake(request->task);
}

void request_cancel(struct request *request)
{
	request->cancelled = true;
	task_cancel(request->task);
}

/* It has started something that it must end on time. */
static bool is_urgent(const struct request *request)
{
	return request->ending ||
	       (request->risk == RISK_STOP && link_is_bus(request->device->link)) ||
	       (request->written && request->action && request->action->flags & ACTION_MUST_END);
}

/* One that goes `ahead` waits behind the urgent ones only. */
static void queue_for(struct turn *turn, struct request *request, bool ahead)
{
	size_t at = turn->waiting.count;

	list_add(&turn->waiting, request);
	for (void **items = turn->waiting.items; ahead && at && !is_urgent(items[at - 1]); at--) {
		items[at] = items[at - 1];
		items[at - 1] = request;
	}
}

static bool take_turn(struct request *request, struct turn *turn, bool ahead)
{
	if (turn->holder == request)
		return true;
	if (turn->holder) {
		queue_for(turn, request, ahead);
		while (turn->holder != request && request_alive(request))
			task_wait(request_time_left(request));
		list_remove(&turn->waiting, request);
		if (!turn->waiting.count)
			list_free(&turn->waiting, NULL);
		if (turn->holder != request)
			return false;
	}
	turn->holder = request;
	list_add(&request->turns, turn);
	return request_alive(request);
}

bool request_take_turn(struct request *request, struct turn *turn)
{
	return take_turn(request, turn, is_urgent(request));
}

void request_give_turn(struct request *request, struct turn *turn)
{
	if (turn->holder != request)
		return;
	list_remove(&request->turns, turn);
	turn->holder = turn->waiting.count ? turn->waiting.items[0] : NULL;
	if (turn->holder)
		task_wake(turn->holder->task);
}

bool request_is_in_the_way(const struct request *request)
{
	const struct turn *turn = device_turn(request->device);

	return turn->holder == request && !is_urgent(request) && turn->waiting.count &&
	       is_urgent(turn->waiting.items[0]);
}

void request_make_way(struct request *request)
{
	if (!request_is_in_the_way(request))
		return;
	request_give_turn(request, device_turn(request->device));
	take_turn(request, device_turn(request->device), true);
}

static struct list give_turns(struct request *request)
{
	struct list held = request->turns;

	request->turns = (struct list){ 0 };
	LIST_EACH (&held, struct turn, turn)
		request_give_turn(request, turn);
	return held;
}

static void take_turns(struct request *request, struct list *held)
{
	LIST_EACH (held, struct turn, turn)
		request_take_turn(request, turn);
	list_free(held, NULL);
}

void request_step_aside(struct request *request, void (*wait)(void *), void *context)
{
	int64_t began = loop_now(request->site->loop);
	struct list held = give_turns(request);

	request->asking = true;
	wait(context);
	request->asking = false;
	request_extend(request, loop_now(request->site->loop) - began);
	take_turns(request, &held);
}

static int64_t wait_limit(const struct request *request, int64_t until)
{
	return MIN(until - loop_now(request->site->loop), request_time_left(request));
}

bool request_pause(struct request *request, int64_t ms)
{
	int64_t until = loop_now(request->site->loop) + ms;
	struct list held = give_turns(request);

	while (request_alive(request) && wait_limit(request, until) > 0)
		task_wait(wait_limit(request, until));
	take_turns(request, &held);
	return request_alive(request);
}

const void *request_receive(struct request *request, int64_t ms)
{
	int64_t until = loop_now(request->site->loop) + ms;

	request->message = NULL;
	request->receiving = true;
	while (!request->message && request_alive(request) && wait_limit(request, until) > 0)
		task_wait(wait_limit(request, until));
	request->receiving = false;
	return request->message;
}

static bool needs_turn(const struct request *request)
{
	/* An ordinary write that is sent as a stop was not made to talk beside others. */
	bool stops =
		request->risk == RISK_STOP && request->action && request->action->risk == RISK_STOP;

	/* On a bus even a stop would talk over another exchange, so it only goes to the front. */
	return request->type != REQUEST_LOGIN && (!stops || link_is_bus(request->device->link)) &&
	       !(request->action && request->action->flags & ACTION_NO_TURN);
}

bool request_await_link(struct request *request)
{
	struct link *link = request->device->link;

	if (!on_its_link(request)) {
		struct list held = give_turns(request);

		/* An output that must go off cannot sit out a long back-off. */
		for (int64_t tried = 0; may_go_on(request) && link->state != LINK_UP;) {
			task_wait(MIN(request_time_left(request), SECOND));
			if (request->ending && link->state == LINK_DOWN && !link->halted &&
			    loop_now(link->site->loop) - MAX(tried, link->since) >= SECOND) {
				tried = loop_now(link->site->loop);
				link_start(link);
			}
		}
		request->rebound = true;
		request->generation =
			link->state == LINK_UP ? link->generation : request->generation;
		take_turns(request, &held);
	}
	/* An ending may have lost its turn while it was cancelled or off its link. */
	if (needs_turn(request) && request->ending && request_alive(request))
		request_take_turn(request, device_turn(request->device));
	return request_alive(request);
}

bool request_ask(struct request *request, const char *topic, const void *data, size_t length)
{
	if (!request_alive(request) || !link_send(request->device->link, topic, data, length))
		return false;
	request->asked = true;
	return true;
}

bool request_write_on(struct request *request, struct link *link, const char *topic,
		      const void *data, size_t length)
{
	bool alive = link->main && request->ending ? may_go_on(request) : request_alive(request);

	if (!request->passed || !alive || (request->rebound && !request->ending))
		return false;
	/* The console may have been locked while the journal or a last look held the write up. */
	if (!request->written && !request->ending && !guard_admit(request))
		return false;
	if (!link_send(link, topic, data, length))
		return false;
	if (!request->written)
		request->written = loop_now(request->site->loop);
	return true;
}

bool request_write(struct request *request, const char *topic, const void *data, size_t length)
{
	return request_write_on(request, request->device->link, topic, data, length);
}

/* Whether the outcome tells a state of the device, whose last word is of unknown age. */
static bool rests_on_old_news(const struct request *request, enum outcome outcome)
{
	return request->written && request->device->waited &&
	       (outcome == OUTCOME_CONFIRMED || outcome == OUTCOME_MISMATCH);
}

/* A state that was read back stands whoever caused it, but a bare answer may be another's. */
static void doubt_answer(struct request *request)
{
	const struct driver *driver = driver_of(request->device->kind);
	bool bare = request->outcome == OUTCOME_ACCEPTED || request->outcome == OUTCOME_REFUSED;
	char *detail = request->detail;

	if (!request->written || !driver || !driver->anonymous_answers ||
	    link_hears_commands(request->device->link, driver) ||
	    (!bare && request->outcome != OUTCOME_CONFIRMED &&
	     request->outcome != OUTCOME_MISMATCH))
		return;
	request->detail = xformat(
		bare ? _("%s; but this account cannot hear other clients' commands, so the answer may be to theirs")
		     : _("%s; this account cannot hear whether another client sent a command too"),
		detail);
	if (bare)
		request->outcome = OUTCOME_UNKNOWN;
	free(detail);
}

void request_end(struct request *request, enum outcome outcome, const char *format, ...)
{
	va_list args;

	if (request->outcome)
		return;
	va_start(args, format);
	char *detail = secret_scrub(text_trim(xvformat(format, args)));
	va_end(args);
	free(request->detail);
	request->detail = detail;
	request->outcome = outcome;
	if (!rests_on_old_news(request, outcome)) {
		doubt_answer(request);
		return;
	}
	request->outcome = OUTCOME_UNKNOWN;
	request->detail = text_trim(xformat(
		_("the answer waited for up to %s while fieldcon was stopped, and may no longer hold. %s"),
		clock_age(request->device->waited).text, detail));
	free(detail);
}

void request_answered(struct request *request)
{
	request_end(request, OUTCOME_ANSWERED, "%s", "");
}

void request_row(struct request *request, cJSON *row)
{
	secret_scrub_json(row);
	cJSON_AddItemToArray(request->rows, row);
}

void request_rows_from(struct request *request, const char *name)
{
	const struct listing *listing = device_listing(request->device, name);
	const cJSON *rows = listing ? listing->rows : NULL;
	const cJSON *row;

	cJSON_ArrayForEach (row, rows)
		request_row(request, cJSON_Duplicate(row, true));
}

static void announce(struct request *request, enum notice_type type)
{
	site_notify(
		request->site,
		&(struct notice){ .type = type, .device = request->device, .request = request });
}

void request_progress(struct request *request, double fraction, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	free(request->progress_text);
	request->progress_text = secret_scrub(xvformat(format, args));
	va_end(args);
	request->progress = fraction;
	announce(request, NOTICE_PROGRESS);
}

/* A write waits only for a link's first connection: it is never queued across a break. */
static bool reach(struct request *request)
{
	struct link *link = request->device->link;
	bool fresh = link->state == LINK_IDLE || link->halted;
	bool patient = !request_is_write(request) || request->risk == RISK_STOP || fresh ||
		       (!link->was_up && !request->site->monitoring);

	if (fresh && request->type != REQUEST_POLL && request->type != REQUEST_LOGIN)
		link_start(link);
	while (request->type != REQUEST_LOGIN && patient && may_go_on(request) &&
	       link->state != LINK_UP && link->state != LINK_IDLE &&
	       (link->state != LINK_DOWN ||
		(link->step == STEP_LOGIN && !link->refused && !link->halted)))
		task_wait(request_time_left(request));
	if (link->state != (request->type == REQUEST_LOGIN ? LINK_LOGIN : LINK_UP))
		return false;
	request->generation = link->generation;
	return request_alive(request);
}

static void end_without_link(struct request *request, bool sent)
{
	const struct link *link = request->device->link;
	const char *reason = link->reason;

	if (!*reason)
		reason = link->state == LINK_IDLE || request->device->gone
				 ? _("it is closed")
				 : _("the connection did not come up in time");
	if (sent)
		request_end(request, OUTCOME_UNKNOWN,
			    _("sent, but the link was lost before an answer: %s"), reason);
	else
		request_end(request, link->refused ? OUTCOME_REFUSED : OUTCOME_UNREACHABLE,
			    _("no link to %s: %s"), link_label(link), reason);
}

static void end_by_default(struct request *request)
{
	const char *hint = request->device->kind->silence_hint;
	bool writes = request_is_write(request);
	bool sent = writes ? request->written != 0 : request->asked;

	hint = hint ? _(hint) : "";
	if (request->cancelled && sent)
		request_end(request, OUTCOME_UNKNOWN, _("sent, and cancelled before an answer"));
	else if (request->cancelled)
		request_end(request, OUTCOME_BLOCKED, _("cancelled; nothing was written"));
	else if (!on_its_link(request))
		end_without_link(request, sent);
	else if (writes && !sent)
		request_end(request, OUTCOME_UNREACHABLE,
			    _("no answer, so nothing was written. %s"), hint);
	else
		request_end(request, OUTCOME_UNKNOWN, _("no answer in time. %s"), hint);
}

static bool has_all(struct request *request)
{
	LIST_EACH (&request->args, struct argument, argument) {
		const struct point *point = point_good(request->device, argument->name);

		if (!point || point->serial <= request->serial)
			return false;
	}
	return request->device->heard >= request->started;
}

/* What a `get` does when the console may not publish. */
static void listen_only(struct request *request)
{
	while (!has_all(request) && request_pause(request, 100))
		;
	if (has_all(request))
		request_answered(request);
	else if (on_its_link(request))
		request_end(request, OUTCOME_UNKNOWN,
			    _("it sent nothing by itself in time, and --passive asks nothing"));
}

static void converse(struct request *request)
{
	if (request->site->guard.passive && link_is_broker(request->device->link))
		listen_only(request);
	else if (!needs_turn(request) || request_take_turn(request, device_turn(request->device)))
		request->conversation(request);
}

static bool is_admitted(struct request *request)
{
	if (guard_admit(request) && request_is_write(request))
		read_only_locate(request);
	return guard_admit(request);
}

static void run(void *context)
{
	struct request *request = context;

	if (request->action && request->action->flags & ACTION_LOCAL && !request->site->replaying)
		request->conversation(request);
	else if (is_admitted(request) && guard_ask_secrets(request) && reach(request))
		converse(request);
	end_by_default(request);
	struct list held = give_turns(request);

	list_free(&held, NULL);
	list_remove(&request->device->requests, request);
	list_remove(&request->site->requests, request);
	request->task = NULL;
	request->finished = true;
	if (request->type < REQUEST_POLL && !request->rehearsal)
		announce(request, NOTICE_OUTCOME);
	task_wake(request->waiter);
	if (request->done)
		request->done(request);
	else
		request_free(request);
}

void request_submit(struct request *request, void (*done)(struct request *request))
{
	struct site *site = request->site;

	request->done = done;
	request->serial = site->serial;
	request->started = loop_now(site->loop);
	request->deadline = request->started + request->timeout;
	request->cancelled |= site->closing || (request->client && request->client->gone &&
						request->risk != RISK_STOP);
	list_add(&site->requests, request);
	list_add(&request->device->requests, request);
	/* A replay's own clock may be standing still, and the refusal must not wait for it. */
	if (site->replaying)
		run(request);
	else
		request->task = task_start(site->loop, run, request);
}

void request_keep(struct request *request UNUSED)
{
}

enum outcome request_run(struct request *request)
{
	if (!request->started)
		request_submit(request, request_keep);
	request->waiter = task_current();
	while (!request->finished)
		task_wait(FOREVER);
	return request->outcome;
}
