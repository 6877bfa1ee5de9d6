/* A link's states: connecting, logging in, failing and trying again. */
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

#include "backend/core/internal.h"
#include "backend/util/text.h"

#define FIRST_RETRY 500
#define LONGEST_RETRY (10 * SECOND)
/* A connection that ends sooner counts as a failure, so that a reconnect loop backs off. */
#define SHORT_LIFE (15 * SECOND)
enum {
	LOOP_AFTER = 3
};

bool link_connected(const struct link *link)
{
	return link->state == LINK_UP || link->state == LINK_LOGIN;
}

static void drop_exchange(struct device *device)
{
	device->greeted = false;
	device->polled = device->asked = 0;
	device->unanswered = 0;
	timer_stop(&device->answering);
	if (device->ready && device->kind->lost)
		device->kind->lost(device);
}

static void tell_device(struct device *device, bool lost)
{
	ageing_link_changed(device, !lost);
	if (lost)
		drop_exchange(device);
	polling_consider(device);
	device_touch(device);
}

static void update_alarm(struct link *link)
{
	if (link->state == LINK_DOWN)
		alarm_raise(link->site, link->device, "link-lost",
			    link->was_up ? _("link lost: %s") : _("no link: %s"), link->reason);
	else if (link->state == LINK_UP || link->state == LINK_IDLE)
		alarm_clear(link->site, link->device, "link-lost");
}

static void count_short_life(struct link *link, int64_t life)
{
	if (life >= SHORT_LIFE)
		link->failures = link->short_lives = 0;
	else if (++link->short_lives >= LOOP_AFTER)
		finding_raise(link->device, &finding_reconnect_loop,
			      _("%d connections in a row ended within seconds"), link->short_lives);
}

void link_set_state(struct link *link, enum link_state state, const char *reason)
{
	struct site *site = link->site;
	bool was_connected = link_connected(link);
	int64_t life = link->state == LINK_UP ? loop_now(site->loop) - link->since : -1;

	link->state = state;
	link->since = loop_now(site->loop);
	if (reason || state == LINK_UP)
		text_copy(link->reason, sizeof link->reason, reason ? reason : "");
	bool lost = was_connected && !link_connected(link);

	link->generation += !was_connected && link_connected(link);
	requests_wake(link->main ? link->main : link);
	if (link->main)
		return;
	device_prepare(link->device);
	if (lost)
		link_drop_input(link);
	if (lost && link_is_bus(link))
		drop_exchange(link->device);
	site_notify(site,
		    &(struct notice){ .type = NOTICE_LINK, .link = link, .device = link->device });
	if (lost || state == LINK_UP)
		LIST_EACH (&site->devices, struct device, device)
			if (device->link == link)
				tell_device(device, lost);
	if (state == LINK_DOWN && life >= 0)
		count_short_life(link, life);
	update_alarm(link);
	link->was_up |= state == LINK_UP;
}

static void detach(struct link *link, bool orderly)
{
	timer_stop(&link->closing);
	timer_stop(&link->retry);
	if (link->attached)
		link->transport->close(link, orderly);
	link->attached = false;
}

static void attempt(void *context)
{
	struct link *link = context;

	detach(link, false);
	link->refused = link->halted = false;
	link->step = STEP_LOOKUP;
	link_set_state(link, LINK_CONNECTING, NULL);
	link->attached = true;
	link->transport->open(link);
}

void link_start(struct link *link)
{
	if (!link->site->replaying && !link->device->gone && link->transport &&
	    (link->state == LINK_IDLE || link->state == LINK_DOWN))
		attempt(link);
}

/* The random part keeps two consoles that push each other off from staying in step. */
static int64_t back_off(struct link *link)
{
	int64_t delay = MIN((int64_t)FIRST_RETRY << MIN(link->failures, 10), LONGEST_RETRY);
	uint8_t chance = 0;

	link->failures++;
	if (getrandom(&chance, sizeof chance, GRND_NONBLOCK) < 0)
		chance = 0;
	return delay - delay * chance / 1024;
}

static bool awaits_password(const struct link *link)
{
	LIST_EACH (&link->device->requests, const struct request, request)
		if (request->type == REQUEST_LOGIN && request->asking)
			return true;
	return false;
}

/* A new connection would ask for the password a second time, so logged_in() starts that one. */
static void close_and_retry(void *context)
{
	struct link *link = context;

	detach(link, false);
	if (!link->halted && !link->main && !awaits_password(link))
		timer_start(&link->retry, link->site->loop, back_off(link), attempt, link);
}

void link_failed(struct link *link, enum link_step step, const char *format, ...)
{
	va_list args;

	if (!link->attached || link->state == LINK_DOWN || link->state == LINK_IDLE)
		return;
	va_start(args, format);
	char *reason = xvformat(format, args);
	va_end(args);
	link->step = step;
	timer_start(&link->closing, link->site->loop, 0, close_and_retry, link);
	link_set_state(link, LINK_DOWN, text_trim(reason));
	free(reason);
}

static void logged_in(struct request *request)
{
	struct link *link = request->device->link;
	bool open = link->state == LINK_LOGIN;
	bool hung_up = link->state == LINK_DOWN && !link->attached && !timer_running(&link->retry);

	if (link->generation == request->generation && (open || hung_up)) {
		link->refused = request->outcome == OUTCOME_REFUSED;
		link->halted = link->refused || request->outcome == OUTCOME_INVALID;
		if (open && outcome_status(request->outcome) == 0) {
			link->step = STEP_ANSWER;
			link_set_state(link, LINK_UP, NULL);
		} else if (open) {
			link_failed(link, STEP_LOGIN, "%s", request->detail);
		} else if (link->halted) {
			link_set_state(link, LINK_DOWN, request->detail);
		} else {
			timer_start(&link->retry, link->site->loop, 0, attempt, link);
		}
	}
	request_free(request);
}

void link_opened(struct link *link)
{
	void (*login)(struct request *) = link->device->kind->login;

	if (link->state != LINK_CONNECTING)
		return;
	link->step = login ? STEP_LOGIN : STEP_ANSWER;
	link_set_state(link, login ? LINK_LOGIN : LINK_UP, NULL);
	if (login)
		request_submit(request_new(link->device, REQUEST_LOGIN, login), logged_in);
}

void link_stop(struct link *link)
{
	if (link->state == LINK_UP && link->attached && link->device->kind->leave)
		link->device->kind->leave(link->device);
	bool orderly = link_connected(link);

	if (link->state != LINK_IDLE)
		link_set_state(link, LINK_IDLE, "");
	detach(link, orderly);
}

static void finish_side(void *context)
{
	struct link *side = context;

	detach(side, side->state == LINK_IDLE);
	list_remove(&side->site->closing_sides, side);
	link_free(side);
}

/* The caller may be running inside one of the transport's callbacks, so the close comes later. */
void link_side_close(struct link *side, bool orderly)
{
	side->state = orderly && link_connected(side) ? LINK_IDLE : LINK_DOWN;
	list_add(&side->site->closing_sides, side);
	timer_start(&side->closing, side->site->loop, 0, finish_side, side);
}
