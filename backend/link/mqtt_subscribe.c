/* Subscriptions. A refusal shows only in the SUBACK, so each is kept until that arrives. */
#include <stdlib.h>
#include <string.h>

#include "backend/link/mqtt.h"
#include "backend/link/mqtt_attempt.h"

enum {
	SUBACK_FAILURE = 0x80
};

struct subscription {
	int id;
	struct list filters;
};

const struct finding_def finding_subscription_refused = {
	.name = "subscription-refused",
	.advice = N_("Devices on those topics cannot be heard. Allow the topics in the broker's "
		     "access list, or leave them out with only=."),
};

static void subscription_free(void *item)
{
	struct subscription *subscription = item;

	list_free(&subscription->filters, free);
	free(subscription);
}

/* Takes the filters. */
static int subscribe(struct mqtt *mqtt, struct list filters)
{
	struct subscription *subscription = xcalloc(1, sizeof *subscription);

	subscription->filters = filters;
	list_add(&mqtt->subscriptions, subscription);
	return mosquitto_subscribe_multiple(mqtt->handle, &subscription->id, (int)filters.count,
					    (char *const *)filters.items, 0, 0, NULL);
}

int mqtt_subscribe_one(struct mqtt *mqtt, const char *filter)
{
	struct list filters = { 0 };

	list_add(&filters, xstrdup(filter));
	return subscribe(mqtt, filters);
}

static void open_link(struct mqtt *mqtt)
{
	mqtt_enter(mqtt, STEP_ANSWER);
	link_opened(mqtt->link);
}

void mqtt_subscribe_all(struct mqtt *mqtt)
{
	struct list filters = { 0 };
	struct error err = { 0 };

	if (!mqtt->link->main)
		link_filters(mqtt->link, &filters);
	if (!filters.count) {
		list_free(&filters, free);
		open_link(mqtt);
		return;
	}
	mqtt_enter(mqtt, STEP_SUBSCRIBE);
	if (subscribe(mqtt, filters)) {
		error_set(&err, ERR_USAGE,
			  _("A topic filter is not valid. Check only= and the topic options."));
		mqtt_fail(mqtt, STEP_SUBSCRIBE, &err);
	}
}

static bool has_text(const struct list *texts, const char *wanted)
{
	LIST_EACH (texts, char, text)
		if (!strcmp(text, wanted))
			return true;
	return false;
}

/* The core passes on a new filter only while the link is up, so one may have come meanwhile. */
static void catch_up(struct mqtt *mqtt, const struct list *sent)
{
	struct list filters = { 0 };

	link_filters(mqtt->link, &filters);
	LIST_EACH (&filters, char, filter)
		if (!has_text(sent, filter))
			mqtt_subscribe_one(mqtt, filter);
	list_free(&filters, free);
}

static void judge(struct mqtt *mqtt, const struct list *filters, size_t count, const int *granted)
{
	struct buffer refused = { 0 };
	struct error err = { 0 };
	bool any_granted = false;

	for (size_t i = 0; i < filters->count; i++)
		if (i < count && granted[i] < SUBACK_FAILURE)
			any_granted = true;
		else
			buffer_join(&refused, ", ", filters->items[i]);
	if (mqtt->step == STEP_SUBSCRIBE && !any_granted) {
		error_set(&err, ERR_LINK,
			  _("The broker refused every subscription. Allow these topics in its "
			    "access list: %s"),
			  buffer_text(&refused));
		mqtt->link->refused = true;
		mqtt_fail(mqtt, STEP_SUBSCRIBE, &err);
	} else if (refused.length) {
		finding_raise(mqtt->link->device, &finding_subscription_refused,
			      _("The broker refused the subscription to %s."),
			      buffer_text(&refused));
	}
	buffer_free(&refused);
}

void mqtt_subscribed(struct mosquitto *handle UNUSED, void *context, int id, int count,
		     const int *granted)
{
	struct mqtt *mqtt = context;
	struct subscription *answered = NULL;

	mqtt->packets++;
	LIST_EACH (&mqtt->subscriptions, struct subscription, subscription)
		if (subscription->id == id)
			answered = subscription;
	if (!answered || mqtt->failed)
		return;
	list_remove(&mqtt->subscriptions, answered);
	judge(mqtt, &answered->filters, count, granted);
	if (mqtt->step == STEP_SUBSCRIBE && !mqtt->failed) {
		catch_up(mqtt, &answered->filters);
		open_link(mqtt);
	}
	subscription_free(answered);
}

void mqtt_forget_subscriptions(struct mqtt *mqtt)
{
	list_free(&mqtt->subscriptions, subscription_free);
}
