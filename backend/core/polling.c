/* Decides when a device is asked without a user asking: polls, and the greeting of a new one. */
#include "backend/core/internal.h"

#define WANTED_FOR (5 * SECOND)
#define POLL_TIMEOUT (5 * SECOND)
/* Many devices behind brokers are on metered links, so together they get ten polls a second. */
#define BROKER_GAP 100
#define GIVE_UP_AFTER (30 * SECOND)

int64_t polling_period(const struct device *device)
{
	if (!device->kind->poll)
		return 0;
	if (options_given(&device->options, "poll"))
		return options_ms(&device->options, "poll");
	return device->kind->poll_period;
}

static bool needs_greeting(const struct device *device)
{
	return device->kind->greet && !device->greeted;
}

/* ms until the device is next asked, or FOREVER. */
static int64_t next_turn(const struct device *device)
{
	const struct site *site = device->site;
	bool broker = link_is_broker(device->link);
	int64_t now = loop_now(site->loop);

	if (device->link->state != LINK_UP || device->poll_running || device->gone ||
	    site->replaying || site->closing ||
	    (broker && (site->guard.passive || !site->monitoring)))
		return FOREVER;
	if (needs_greeting(device))
		return site->next_ask - now;
	if (broker && !device->pinned && device->wanted_until <= now)
		return FOREVER;
	int64_t period = polling_period(device);
	/* A single command does its own asking, and polls only keep a long one's link alive. */
	int64_t last = device->polled || site->monitoring ? device->polled : device->link->since;

	if (!period)
		return FOREVER;
	return MAX(last ? last + period : now, broker ? site->next_ask : now) - now;
}

/* One dead device on a bus says nothing about the link, while another answers. */
static int64_t last_heard(const struct link *link)
{
	int64_t last = MAX(link->device->heard, link->since);

	LIST_EACH (&link->site->devices, const struct device, device)
		if (device->link == link)
			last = MAX(last, device->heard);
	return last;
}

/* A peer that vanished leaves the socket open, and only a new connection can find it again. */
static void give_up_if_dead(struct device *device)
{
	struct link *link = device->link;

	if (link_is_broker(link) || link->state != LINK_UP)
		return;
	int64_t quiet = loop_now(device->site->loop) - last_heard(link);

	if (quiet > MAX(GIVE_UP_AFTER, 2 * ageing_limit(device)))
		link_failed(link, STEP_ANSWER, _("connected, but no answer for %s. %s"),
			    clock_age(quiet).text,
			    device->kind->silence_hint ? _(device->kind->silence_hint) : "");
}

static void polled(struct request *request)
{
	struct device *device = request->device;

	device->poll_running = false;
	if (request->outcome == OUTCOME_UNKNOWN)
		give_up_if_dead(device);
	request_free(request);
	polling_consider(device);
}

static void poll_now(void *context)
{
	struct device *device = context;
	struct site *site = device->site;
	bool greeting = needs_greeting(device);

	if (next_turn(device) > 0) {
		polling_consider(device);
		return;
	}
	struct request *request =
		request_new_query(device, greeting ? device->kind->greet : device->kind->poll);

	if (!greeting) {
		request->timeout = POLL_TIMEOUT;
		device->polled = loop_now(site->loop);
	}
	if (link_is_broker(device->link))
		site->next_ask = loop_now(site->loop) + BROKER_GAP;
	device->greeted = true;
	device->poll_running = true;
	request_submit(request, polled);
}

void polling_consider(struct device *device)
{
	int64_t wait = next_turn(device);

	if (wait == FOREVER)
		timer_stop(&device->polling);
	else
		timer_start(&device->polling, device->site->loop, wait, poll_now, device);
}

void device_want(struct device *device)
{
	if (device->site->quiet)
		return;
	device->wanted_until = loop_now(device->site->loop) + WANTED_FOR;
	if (device->kind->poll && !timer_running(&device->polling))
		polling_consider(device);
}

void device_pin(struct device *device)
{
	device->pinned = true;
	device_want(device);
}
